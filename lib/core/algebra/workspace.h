#pragma once

#include <cstddef>
#include <memory>
#include <type_traits>
#include <vector>

namespace gr::robustdoa
{

//! A kernel's scratch memory, which would overflow a thread's stack. It only ever grows.
class workspace
{
public:
    //! Room for \p count objects, aligned but not set, until the next call.
    template <typename T>
    T* make(std::size_t count)
    {
        static_assert(std::is_trivially_destructible_v<T>);
        std::size_t size = count * sizeof(T) + alignment;
        if (d_bytes.size() < size) {
            d_bytes.resize(size);
        }
        void* start = d_bytes.data();
        return static_cast<T*>(std::align(alignment, count * sizeof(T), start, size));
    }

private:
    //! That of the widest vector. Outside a kernel's own code, alignof() would understate it.
    static constexpr std::size_t alignment = 64;

    std::vector<std::byte> d_bytes;
};

} // namespace gr::robustdoa
