# Debian's FFTW brings no CMake files, and pkg-config would give a cross build the host's library.
find_path(FFTW_INCLUDE_DIR fftw3.h)
find_library(FFTW_LIBRARY fftw3f)
if(NOT FFTW_INCLUDE_DIR OR NOT FFTW_LIBRARY)
    message(FATAL_ERROR
        "FFTW in single precision was not found. On Debian: sudo apt install libfftw3-dev")
endif()
