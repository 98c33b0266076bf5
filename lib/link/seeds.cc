// SPDX-License-Identifier: GPL-3.0-or-later
#include "seeds.h"
#include <mutex>
#include <optional>
#include <random>

namespace gr::zcnoma
{
namespace
{

std::mutex mutex;
std::optional<std::mt19937> repeated;

} // namespace

uint32_t fresh_seed()
{
    const std::lock_guard lock(mutex);
    return repeated ? (*repeated)() : std::random_device()();
}

void repeat_seeds(uint32_t start)
{
    const std::lock_guard lock(mutex);
    repeated.emplace(start);
}

} // namespace gr::zcnoma
