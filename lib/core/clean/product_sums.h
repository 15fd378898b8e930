#pragma once

#include "core/algebra/matrix.h"
#include "core/algebra/workspace.h"

namespace gr::robustdoa
{

//! The sum of z z^H over snapshots z, which a vector kernel hands over a block at a time.
class product_sums
{
public:
    //! Of the widest vector.
    static constexpr std::size_t most_lanes = 16;
    static constexpr std::size_t block_snapshots = 512;

    //! From a channel's real parts to its imaginary ones, and on to the next channel's. It is no
    //! power of two, so that the rows fall in different sets of the cache.
    static constexpr std::size_t stride = block_snapshots + most_lanes;

    //! Starts from zero, and returns the block to fill. \p sums must last until flush().
    float* start(int channels, cmatrix& sums);

    //! Adds the block's first \p snapshots, a whole number of vectors.
    void add(std::size_t snapshots);

    //! Brings the sums up to date.
    void flush();

private:
    //! Each lane's sums stay in float for this many blocks, and go on in double.
    static constexpr int float_blocks = 8;

    workspace d_room;
    float* d_block = nullptr;
    float* d_lanes = nullptr;
    cmatrix* d_sums = nullptr;
    int d_blocks = 0;
};

} // namespace gr::robustdoa
