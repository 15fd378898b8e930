// Calls every run-time setter of every C++ block from several threads while samples flow.
// `./run sanitize thread` builds it, and fails on any race that the sanitizer sees.

#include <gnuradio/blocks/null_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/robustdoa/band_scanner.h>
#include <gnuradio/robustdoa/channel_stages.h>
#include <gnuradio/robustdoa/doa_estimator.h>
#include <gnuradio/robustdoa/impulse_blanker.h>
#include <gnuradio/top_block.h>

#include <gtest/gtest.h>

#include <chrono>
#include <functional>
#include <random>
#include <thread>

namespace gr::robustdoa
{
namespace
{

using namespace std::chrono_literals;

constexpr int channels = 4;
constexpr int rounds = 20;

//! Takes the number of the round.
using caller = std::function<void(int)>;

//! A carrier in noise with some impulses, over and over, and a retune each time round.
blocks::vector_source_c::sptr endless_source(int seed)
{
    std::mt19937 generator(seed);
    std::normal_distribution<float> normal;
    std::vector<gr_complex> samples(20000);
    for (std::size_t i = 0; i < samples.size(); ++i) {
        const gr_complex noise{ normal(generator), normal(generator) };
        samples[i] = 3.0F + noise * (i % 500 == 250 ? 300.0F : 1.0F);
    }
    std::vector<tag_t> tags(2);
    for (std::size_t i = 0; i < tags.size(); ++i) {
        tags[i].offset = i * samples.size() / 2;
        tags[i].key = pmt::mp("rx_freq");
        tags[i].value = pmt::from_double(3e8 + 1e6 * i);
    }
    return blocks::vector_source_c::make(samples, true, 1, tags);
}

//! A flowgraph that runs the channels through each of \p stages in turn.
top_block_sptr chain(const std::vector<block_sptr>& stages)
{
    auto graph = make_top_block("race");
    for (int channel = 0; channel < channels; ++channel) {
        graph->connect(endless_source(channel), 0, stages.front(), channel);
        for (std::size_t i = 1; i < stages.size(); ++i) {
            graph->connect(stages[i - 1], channel, stages[i], channel);
        }
    }
    return graph;
}

//! Gives each caller a thread, which waits for more output from \p last after each call.
void race(const top_block_sptr& graph,
          const block_sptr& last,
          int outputs,
          const std::vector<caller>& callers)
{
    const int item_size = last->output_signature()->sizeof_stream_item(0);
    const auto sink = blocks::null_sink::make(item_size);
    for (int port = 0; port < outputs; ++port) {
        graph->connect(last, port, sink, port);
    }
    graph->start();

    const auto deadline = std::chrono::steady_clock::now() + 300s;
    const auto more_flows = [&] {
        const std::uint64_t before = sink->nitems_read(0);
        while (sink->nitems_read(0) == before && std::chrono::steady_clock::now() < deadline) {
            std::this_thread::sleep_for(2ms);
        }
        return sink->nitems_read(0) > before;
    };
    std::vector<std::thread> threads;
    threads.reserve(callers.size());
    for (const caller& call : callers) {
        threads.emplace_back([&] {
            for (int round = 0; round < rounds; ++round) {
                call(round);
                ASSERT_TRUE(more_flows());
            }
        });
    }
    for (std::thread& thread : threads) {
        thread.join();
    }
    graph->stop();
    graph->wait();
}

TEST(Setters, EstimatorTakesCallsCommandsAndTagsAtOnce)
{
    for (const int threads : { 1, 3 }) {
        const auto block = doa_estimator::make(
            antenna_array::circular(channels, 0.3), 3e8, 256, {}, 128, 1e6, threads);
        const auto command = [&](const char* key, const pmt::pmt_t& value) {
            block->_post(pmt::mp("command"), pmt::cons(pmt::mp(key), value));
        };
        race(chain({ block }),
             block,
             1,
             { [&](int round) { block->set_frequency_hz(3e8 + round); },
               [&](int round) { block->set_sources(1 + round % 2); },
               [&](int round) { command("frequency_hz", pmt::from_double(2.9e8 + round)); },
               [&](int round) { command("sources", pmt::from_long(2 - round % 2)); },
               [&](int) {
                   EXPECT_NEAR(block->frequency_hz(), 3e8, 2e7);
                   EXPECT_LE(block->sources().value_or(0), 2);
               } });
    }
}

TEST(Setters, ScannerIsRetunedWhileItsThreadsPlanAndScan)
{
    // It has no stream output, so a blanker beside it shows that samples flow.
    const auto blanker = impulse_blanker::make(channels);
    const auto block =
        band_scanner::make(antenna_array::circular(channels, 0.3), 3e8, 1e5, {}, 2048, 3);
    const auto graph = chain({ blanker });
    for (int channel = 0; channel < channels; ++channel) {
        graph->connect(blanker, channel, block, channel);
    }
    race(graph,
         blanker,
         channels,
         { [&](int round) { block->set_center_frequency_hz(3e8 + round); },
           [&](int) { EXPECT_NEAR(block->center_frequency_hz(), 3e8, 2e7); } });
}

TEST(Setters, MixerIsRetunedWhileItsGateRuns)
{
    const auto mixer = channel_mixer::make_tunable(channels, 1e6, 0, 2e5, std::nullopt);
    const auto gate = channel_gate::make(channels);
    race(chain({ mixer, channel_filter::make(channels), gate }),
         gate,
         channels,
         { [&](int round) { mixer->set_offset_hz(100.0 * round); },
           [&](int round) { mixer->set_bandwidth_hz(round % 2 ? 2e5 : 4e5); },
           [&](int round) {
               mixer->_post(pmt::mp("command"),
                            pmt::cons(pmt::mp("offset_hz"), pmt::from_long(round)));
           },
           [&](int round) { mixer->set_offset_hz(-100.0 * round); },
           [&](int round) {
               mixer->set_center_frequency_hz(round % 2 ? std::optional(4e8) : std::nullopt);
           } });
}

TEST(Setters, BlankerIsReadWhileItRuns)
{
    const auto blanker = impulse_blanker::make(channels);
    race(chain({ blanker }), blanker, channels, { [&](int) {
             EXPECT_LT(blanker->blanked_fraction(), 0.5);
         } });
    EXPECT_GT(blanker->blanked_fraction(), 0);
}

} // namespace
} // namespace gr::robustdoa
