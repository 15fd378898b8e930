#include "scan_messages.h"

#include <algorithm>
#include <functional>

namespace gr::robustdoa
{
namespace
{

using band::sighting;

//! A dictionary that begins with the window's place. At ten windows a second, looking the keys up
//! each time costs nothing.
class fields
{
public:
    explicit fields(const scan_report& report)
    {
        add("offset", pmt::from_uint64(report.where.offset));
        add("snapshots", pmt::from_long(static_cast<long>(report.where.snapshots)));
        if (report.where.time) {
            add("time", *report.where.time);
        }
        add("status", pmt::mp(to_string(report.result.status)));
        add("bad_channels", report.result.bad_channels);
        add("clipped_channels", report.result.clipped_channels);
    }

    void add(const char* key, const pmt::pmt_t& value)
    {
        d_dictionary = pmt::dcons(pmt::cons(pmt::mp(key), value), d_dictionary);
    }
    void add(const char* key, double value) { add(key, pmt::from_double(value)); }
    void add(const char* key, const std::vector<int>& values)
    {
        add(key, pmt::init_s32vector(values.size(), values.data()));
    }
    void add(const char* key, const std::vector<float>& values)
    {
        add(key, pmt::init_f32vector(values.size(), values.data()));
    }
    void add(const char* key, const std::vector<double>& values)
    {
        add(key, pmt::init_f64vector(values.size(), values.data()));
    }

    template <typename Field>
    void add_each(const char* key, const std::vector<band_signal>& signals, Field field)
    {
        using value = std::decay_t<std::invoke_result_t<Field, const band_signal&>>;
        std::vector<std::conditional_t<std::is_integral_v<value>, int, double>> values;
        values.reserve(signals.size());
        for (const band_signal& signal : signals) {
            values.push_back(std::invoke(field, signal));
        }
        add(key, values);
    }

    void add_bearings(const std::vector<band_signal>& signals, const scan_report& report)
    {
        add_each("azimuths_deg", signals, &band_signal::azimuth_deg);
        add_each("sigmas_deg", signals, &band_signal::sigma_deg);
        if (!signals.empty() && signals[0].elevation_deg) {
            add_each("elevations_deg", signals, [](const band_signal& s) {
                return s.elevation_deg.value_or(0);
            });
            add_each("elevation_sigmas_deg", signals, [](const band_signal& s) {
                return s.elevation_sigma_deg.value_or(0);
            });
            add("elevation_is_signed", pmt::from_bool(report.result.elevation_is_signed));
        }
        add_each("powers_db", signals, &band_signal::power_db);
        add_each("snrs_db", signals, &band_signal::snr_db);
        add_each("bursts", signals, &band_signal::burst);
        add_each(
            "signal_ids", signals, [&](const band_signal& s) { return report.seen[s.emitter].id; });
    }

    const pmt::pmt_t& dictionary() const { return d_dictionary; }

private:
    pmt::pmt_t d_dictionary = pmt::make_dict();
};

} // namespace

pmt::pmt_t signals_message(const scan_report& report, sector sector_deg)
{
    const scan_result& result = report.result;
    fields message(report);
    message.add("center_frequency_hz", report.where.tuning->frequency_hz);
    message.add("sample_rate_hz", report.where.rate_hz.value_or(0));
    message.add("sector_deg", std::vector{ sector_deg.first, sector_deg.second });
    message.add("blanked_fraction", result.blanked_fraction);
    message.add("truncated", pmt::from_bool(result.truncated));
    message.add_each("frequencies_hz", result.signals, &band_signal::frequency_hz);
    message.add_each("bandwidths_hz", result.signals, &band_signal::bandwidth_hz);
    message.add_each("starts_s", result.signals, &band_signal::start_s);
    message.add_each("durations_s", result.signals, &band_signal::duration_s);
    message.add_bearings(result.signals, report);
    message.add("bin_powers_db", result.bin_powers_db);
    message.add("bin_noise_db", result.bin_noise_db);
    message.add("bin_azimuths_deg", result.bin_azimuths_deg);
    return message.dictionary();
}

std::vector<pmt::pmt_t> doa_messages(const scan_report& report)
{
    // As in an estimator's message: steady sources first, then by strength.
    std::vector<sighting> left = report.seen;
    std::stable_sort(left.begin(), left.end(), [](const sighting& a, const sighting& b) {
        return std::pair(a.strongest.burst, -a.strongest.power_db) <
               std::pair(b.strongest.burst, -b.strongest.power_db);
    });
    std::vector<pmt::pmt_t> messages;
    for (auto first = left.begin(); first != left.end();) {
        const band::channel occupied = first->occupied;
        const auto end = std::stable_partition(first + 1, left.end(), [&](const sighting& other) {
            return occupied.is_shared_with(other.occupied);
        });
        std::vector<band_signal> signals;
        for (; first != end; ++first) {
            signals.push_back(first->strongest);
        }
        fields message(report);
        message.add("frequency_hz", occupied.centre_hz);
        message.add("bandwidth_hz", occupied.width_hz);
        message.add("outlier_fraction", report.result.blanked_fraction);
        message.add("burst", pmt::from_bool(signals[0].burst));
        message.add_bearings(signals, report);
        messages.push_back(message.dictionary());
    }
    return messages;
}

} // namespace gr::robustdoa
