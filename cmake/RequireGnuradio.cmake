# Finds GNU Radio 3.10, which also sets PYTHON_EXECUTABLE to the Python that it was built for.

# GNU Radio fills this in if the user has not.
set(chosen_python_dir "${GR_PYTHON_DIR}")

function(require_supported_gnuradio version place)
    if(NOT version MATCHES "^v?3\\.10(\\.|$)")
        message(FATAL_ERROR
            "GNU Radio ${version} (${place}) is not supported: gr-robustdoa needs GNU Radio 3.10. "
            "If that is installed too, name its prefix with -DCMAKE_PREFIX_PATH in a new build "
            "directory.")
    endif()
endfunction()

# Asked first, since another version's CMake files may fail with a message that hides the cause.
find_program(GNURADIO_CONFIG_INFO gnuradio-config-info)
if(NOT GNURADIO_CONFIG_INFO)
    message(FATAL_ERROR "GNU Radio was not found. On Debian: sudo apt install gnuradio-dev")
endif()
execute_process(COMMAND ${GNURADIO_CONFIG_INFO} --version
                OUTPUT_VARIABLE reported OUTPUT_STRIP_TRAILING_WHITESPACE)
require_supported_gnuradio("${reported}" ${GNURADIO_CONFIG_INFO})

find_package(Gnuradio CONFIG)
if(NOT Gnuradio_FOUND)
    message(FATAL_ERROR
        "GNU Radio's development files were not found. On Debian: sudo apt install gnuradio-dev")
endif()
require_supported_gnuradio("${Gnuradio_VERSION}" ${Gnuradio_DIR})

set(python_version ${PYTHON_VERSION_MAJOR}.${PYTHON_VERSION_MINOR})
if(SKBUILD)
    execute_process(COMMAND ${Python_EXECUTABLE} -c "import sys; print('%d.%d' % sys.version_info[:2])"
                    OUTPUT_VARIABLE pip_python_version OUTPUT_STRIP_TRAILING_WHITESPACE)
    if(NOT pip_python_version STREQUAL python_version)
        message(FATAL_ERROR
            "pip runs under Python ${pip_python_version}, but GNU Radio was built for Python "
            "${python_version}. Install into an environment made with: "
            "${PYTHON_EXECUTABLE} -m venv --system-site-packages DIRECTORY")
    endif()
endif()
