// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::zcnoma
{

/*!
 * Gives a block buffers of at least 65536 items on both sides, unless the user has set a smaller
 * maximum. With GNU Radio's default of 8192 samples, waking the threads costs several times more
 * than our kernels do.
 *
 * The scheduler allots twice the output multiple, between check_topology() and start(). So the
 * multiple is large only then, and never holds back the end of a stream.
 */
template <class Block>
class large_buffers : public Block
{
public:
    bool check_topology(int, int outputs) override
    {
        const int large = d_interpolation << 15;
        bool fits = true;
        for (int port = 0; port < outputs; port++)
            fits &=
                this->max_output_buffer(port) <= 0 || this->max_output_buffer(port) >= 2 * large;
        this->set_output_multiple(fits ? large : d_interpolation);
        return true;
    }

    bool start() override
    {
        this->set_output_multiple(d_interpolation);
        return true;
    }

protected:
    //! For a block that writes several items for each one that it reads.
    void set_interpolation(int items)
    {
        d_interpolation = items;
        this->set_relative_rate(items, 1);
    }

    int interpolation() const { return d_interpolation; }

private:
    int d_interpolation = 1;
};

} // namespace gr::zcnoma
