// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "synchroniser.h"

namespace gr::zcnoma::phy
{

/*!
 * Cancels a narrowband interferer in the rows of a frame, and maps the noise that it leaves.
 *
 * The FFT spreads a carrier over the whole band, in a shape that only its frequency and the moments
 * of its keying decide. The guard subcarriers and the pilots see that leakage without the data, so
 * it can be fitted and subtracted in each row, however the carrier comes and goes.
 */
class narrowband_canceller
{
public:
    using sightings = std::array<std::optional<sighting>, 2>;

    narrowband_canceller();

    /*!
     * \param rows, guards of the frame; the first `count` were read
     * \param frequency the offset that was removed from them
     * \return the noise in each row and column over the usual, valid until the next call. If the
     * frame shows no interferer, it is null and the rows are as they were.
     */
    const column_values* clean(row* rows, const guard_row* guards, int count, const sightings& seen,
                               double frequency);

private:
    // Both are indexed by the bin of the FFT.
    using spectrum = std::array<sample, fft_size>;
    using powers = std::array<float, fft_size>;

    struct row_state {
        spectrum heard; //!< without the pilots' own symbols
        spectrum rest;  //!< also without the interference that the other bins foretell
        powers signal;  //!< the power of the unknown symbols
        powers noise;   //!< what the model expects beside them
        powers misfit;  //!< the variance that the subtraction adds
        powers unseen;  //!< the power of a tone that would have gone unnoticed
        float activity; //!< the interferer's power in this row
    };

    //! Rows that hold the same kind of signal: a slot after its sync row, or the payload.
    struct span {
        int first, end;
    };

    void foretell_powers(const row* rows, const sightings& seen);
    bool is_suspect(const row* rows, const guard_row* guards, const sightings& seen) const;
    void load(const row* rows, const guard_row* guards);
    void remove_pilots(const row* rows);
    void measure_signal();
    bool find_carrier();
    void give_up_covered_pilot();
    void make_shapes();
    void measure_activity();
    void measure_floor();
    void measure_pedestal();
    void model_noise(row_state& state) const;
    powers match_steps(const spectrum& values, const powers& scale);
    bool cancel(row_state& state, bool with_edges);
    void store(row* rows);

    std::vector<span> d_spans;
    std::vector<int> d_used;         //!< the rows of the spans
    std::array<double, 2> d_rates{}; //!< of each user's phase, turns per row
    std::vector<row_state> d_states;
    std::vector<std::array<sample, 2 * pilots_per_user>> d_pilots; //!< as expected in each row

    column_values d_in_slots{}; //!< the noise of each column in recent slots, over the usual
    std::array<float, data_columns> d_foretold; //!< the payload's power, or 0 where it is not known
    double d_carrier = 0;                       //!< the interferer's frequency, in bins
    int d_covered = -1;                         //!< the bin of a pilot that lies under it
    float d_floor = 0;                          //!< the noise without it
    powers d_pedestal; //!< what a unit of activity leaves in each bin after the subtraction
    powers d_skirt;    //!< the shape of an edge's splatter
    spectrum d_ramp;   //!< of a carrier whose amplitude grows through the row
    std::vector<spectrum> d_steps; //!< of a carrier that starts at each sample
    std::vector<powers> d_step_powers;
    spectrum d_wave; //!< the carrier in each sample of the window
    std::vector<column_values> d_noisier;

    static constexpr int fine = 8; //!< frequencies tried for each bin
    fourier d_to_time{fft_size, fourier::inverse}, d_to_bins{fft_size, fourier::forward},
        d_to_fine{fine * fft_size, fourier::forward};
};

} // namespace gr::zcnoma::phy
