cmake_minimum_required(VERSION 3.16)
project(gr-oparc LANGUAGES NONE)

option(OPARC_FETCH "Fetch the pure-Python dependencies that are missing, and install them too" ON)

# GNU Radio imports only in the Python it was built for: the one in grcc's first line.
if(NOT PYTHON_EXECUTABLE)
    find_program(GRCC grcc)
    if(GRCC)
        file(STRINGS "${GRCC}" shebang LIMIT_COUNT 1)
        string(REGEX MATCH "[^ !]*python[0-9.]*" python_name "${shebang}")
    endif()
    find_program(PYTHON_EXECUTABLE NAMES ${python_name} python3 DOC "The Python that has GNU Radio")
endif()
execute_process(
    COMMAND "${PYTHON_EXECUTABLE}" -c "import gnuradio.gr, scipy"
    RESULT_VARIABLE failed ERROR_QUIET)
if(failed)
    message(FATAL_ERROR "${PYTHON_EXECUTABLE} cannot import GNU Radio and SciPy. Install them "
        "(apt install gnuradio python3-scipy), or set -DPYTHON_EXECUTABLE.")
endif()

if(CMAKE_INSTALL_PREFIX_INITIALIZED_TO_DEFAULT AND DEFINED ENV{CONDA_PREFIX})
    string(FIND "${PYTHON_EXECUTABLE}" "$ENV{CONDA_PREFIX}/" position)
    if(position EQUAL 0)
        set(CMAKE_INSTALL_PREFIX "$ENV{CONDA_PREFIX}" CACHE PATH "Install prefix" FORCE)
    endif()
endif()

set(GR_PYTHON_DIR "" CACHE STRING "Where Python packages go, if not the usual place under the prefix")
set(site "${GR_PYTHON_DIR}")
if(NOT site)
    execute_process(
        COMMAND "${PYTHON_EXECUTABLE}" "${PROJECT_SOURCE_DIR}/cmake/site_dir.py" "${CMAKE_INSTALL_PREFIX}"
        OUTPUT_VARIABLE site OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
message(STATUS "Python: ${PYTHON_EXECUTABLE}, with packages in ${site}")

install(DIRECTORY python/gnuradio/oparc DESTINATION "${site}/gnuradio" FILES_MATCHING
    PATTERN "*.py" PATTERN "*.[ch]" PATTERN "py.typed" PATTERN "__pycache__" EXCLUDE)

# The kernels are compiled now, as pip does it, so that installing needs no build step.
set(kernels "${PROJECT_SOURCE_DIR}/python/gnuradio/oparc/kernels")
file(GLOB kernel_sources "${kernels}/c/*")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${kernel_sources})
execute_process(
    COMMAND "${PYTHON_EXECUTABLE}" "${kernels}/build.py" "${PROJECT_BINARY_DIR}/kernels"
    RESULT_VARIABLE failed OUTPUT_VARIABLE library ERROR_VARIABLE cause
    OUTPUT_STRIP_TRAILING_WHITESPACE)
if(failed)
    message(WARNING "${cause}")
else()
    install(FILES "${library}" DESTINATION "${site}/gnuradio/oparc/kernels")
endif()

install(DIRECTORY grc/ DESTINATION share/gnuradio/grc/blocks FILES_MATCHING PATTERN "*.block.yml")
install(DIRECTORY examples/ DESTINATION share/gnuradio/examples/oparc FILES_MATCHING PATTERN "*.grc")
install(FILES MANIFEST.yml DESTINATION share/gnuradio/manifests/oparc)

set(OPARC_SITE "${site}")
if(NOT IS_ABSOLUTE "${site}")
    set(OPARC_SITE "../${site}")
endif()
file(READ apps/oparc launcher)
string(REPLACE "/usr/bin/env python3" "${PYTHON_EXECUTABLE}" launcher "${launcher}")
string(CONFIGURE "${launcher}" launcher @ONLY)
file(WRITE "${PROJECT_BINARY_DIR}/apps/oparc" "${launcher}")
install(PROGRAMS "${PROJECT_BINARY_DIR}/apps/oparc" DESTINATION bin)

if(OPARC_FETCH)
    execute_process(
        COMMAND "${PYTHON_EXECUTABLE}" "${PROJECT_SOURCE_DIR}/cmake/fetch.py" "${PROJECT_BINARY_DIR}"
        RESULT_VARIABLE failed)
    if(failed)
        message(WARNING "Some Python packages could not be fetched; 'oparc doctor' names them.")
    endif()
    install(DIRECTORY "${PROJECT_BINARY_DIR}/fetched/" DESTINATION "${site}" OPTIONAL
        PATTERN "__pycache__" EXCLUDE PATTERN "bin" EXCLUDE)
endif()

enable_testing()
add_test(NAME oparc COMMAND "${PROJECT_SOURCE_DIR}/scripts/test" -q -m "not install")

add_custom_target(uninstall
    COMMAND "${CMAKE_COMMAND}" "-DMANIFEST=${PROJECT_BINARY_DIR}/install_manifest.txt"
        -P "${PROJECT_SOURCE_DIR}/cmake/uninstall.cmake")
