// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace gr::zcnoma
{

//! Where a kernel writes the results that no output takes.
template <class T>
class discard
{
public:
    T* room_for(size_t count)
    {
        if (d_items.size() < count)
            d_items.resize(count);
        return d_items.data();
    }

private:
    std::vector<T> d_items;
};

} // namespace gr::zcnoma
