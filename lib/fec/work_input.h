// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::zcnoma
{

template <class Coder, class Input>
Input input_of(void (Coder::*work)(Input, void*));

//! The first argument of a coder's generic_work(): void*, or const void* in later GNU Radio 3.10.
template <class Coder>
using work_input = decltype(input_of(&Coder::generic_work));

} // namespace gr::zcnoma
