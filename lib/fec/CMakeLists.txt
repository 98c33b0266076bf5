# The codes. They know nothing of the scheduler.
add_library(zcnoma-fec STATIC canceller.cc codewords.cc convolutional.cc ldpc.cc ldpc_graphs.cc
    thread_pool.cc)
find_package(Threads REQUIRED)
target_link_libraries(zcnoma-fec PUBLIC zcnoma-kernels gnuradio::gnuradio-fec Threads::Threads)
