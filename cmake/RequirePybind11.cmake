# Finds the pybind11 that GNU Radio was built with. Bindings made with another one build without
# complaint, and then cannot see GNU Radio's types: 'unknown base type "gr::block"'.

execute_process(COMMAND ${GNURADIO_CONFIG_INFO} --pybind
                OUTPUT_VARIABLE reported OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
if(NOT reported MATCHES "^([0-9]+)\\.([0-9]+)\\.[0-9]+")
    message(WARNING "This GNU Radio does not name its pybind11. `robustdoa doctor` checks the match.")
    find_package(pybind11 CONFIG REQUIRED)
    return()
endif()
set(wanted ${CMAKE_MATCH_0})
set(headers_match
    "PYBIND11_VERSION_MAJOR == ${CMAKE_MATCH_1} && PYBIND11_VERSION_MINOR == ${CMAKE_MATCH_2}")

function(refuse_pybind11 fault)
    unset(pybind11_DIR CACHE)
    unset(PYBIND11_HEADERS_MATCH CACHE)
    message(FATAL_ERROR
        "GNU Radio was built with pybind11 ${wanted}, but ${fault}. Install that version (on "
        "Debian: sudo apt install pybind11-dev), and remove the other or name the right one with "
        "-Dpybind11_DIR.")
endfunction()

# Pass over other versions, such as pip's, unless the user has named one.
if(NOT pybind11_DIR)
    find_package(pybind11 ${wanted} EXACT CONFIG QUIET)
endif()
if(NOT pybind11_FOUND)
    find_package(pybind11 CONFIG QUIET)
endif()
if(NOT pybind11_FOUND)
    refuse_pybind11("no pybind11 was found")
elseif(NOT pybind11_VERSION VERSION_EQUAL wanted)
    refuse_pybind11("${pybind11_DIR} holds pybind11 ${pybind11_VERSION}")
endif()

# The compiler looks in /usr/local/include before /usr/include, whatever CMake has found.
include(CheckCXXSourceCompiles)
set(CMAKE_REQUIRED_INCLUDES ${pybind11_INCLUDE_DIRS} ${PYTHON_INCLUDE_DIRS})
check_cxx_source_compiles(
    "#include <pybind11/detail/common.h>\nstatic_assert(${headers_match});\nint main() {}"
    PYBIND11_HEADERS_MATCH)
unset(CMAKE_REQUIRED_INCLUDES)
if(NOT PYBIND11_HEADERS_MATCH)
    refuse_pybind11("the compiler finds another's headers first (in /usr/local/include or CPATH)")
endif()
