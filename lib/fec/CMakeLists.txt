# The codes. They know nothing of the scheduler.
add_library(zcnoma-fec STATIC canceller.cc codewords.cc convolutional.cc ldpc.cc ldpc_graphs.cc)
target_link_libraries(zcnoma-fec PUBLIC zcnoma-kernels gnuradio::gnuradio-fec)
