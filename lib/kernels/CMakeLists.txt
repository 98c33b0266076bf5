# SPDX-License-Identifier: GPL-3.0-or-later
# The sources in vector/ are compiled once per instruction set; dispatch.cc picks at run time.
add_library(zcnoma-kernels STATIC dispatch.cc fading.cc)
target_include_directories(zcnoma-kernels PUBLIC ${CMAKE_CURRENT_SOURCE_DIR}/..)

# Without fused multiply-adds, a seed gives the same bits on every path.
set_source_files_properties(vector/channel.cc PROPERTIES COMPILE_OPTIONS -ffp-contract=off)

function(add_vector_path name bytes)
    add_library(zcnoma-${name} OBJECT
        vector/beliefs.cc vector/filter.cc vector/tracking.cc
        vector/channel.cc vector/grid.cc vector/hard.cc vector/map.cc vector/soft.cc vector/table.cc
        vector/ldpc_decode.cc vector/ldpc_encode.cc vector/points.cc vector/point_beliefs.cc)
    target_compile_definitions(zcnoma-${name} PRIVATE
        ZCNOMA_PATH=${name} ZCNOMA_PATH_NAME="${name}" ZCNOMA_VECTOR_BYTES=${bytes})
    target_compile_options(zcnoma-${name} PRIVATE -O3 -fno-math-errno -fno-trapping-math ${ARGN})
    target_sources(zcnoma-kernels PRIVATE $<TARGET_OBJECTS:zcnoma-${name}>)
endfunction()

add_vector_path(baseline 16)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    add_vector_path(avx2 32 -mavx2 -mfma)
    add_vector_path(avx512 64 -mavx512f -mavx512bw -mavx512dq -mavx512vl -mfma
                    -mprefer-vector-width=512)
endif()
