cmake_minimum_required(VERSION 3.21...4.1)
project(rhfs LANGUAGES C)

option(RHFS_OPENMP "Use OpenMP if the compiler has it" ON)
option(RHFS_PLAIN_C "Use the one-lane, plain C form of vector.h" OFF)
option(RHFS_THIS_CPU "Build only the widest instruction set that this CPU runs" OFF)
option(RHFS_SANITIZE "Check bounds, and use the address and undefined-behaviour sanitizers" OFF)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
# Without find_package(Cython), which can pick up a stray older one, this runs `python -m cython`.
include(UseCython)
if(RHFS_OPENMP)
  find_package(OpenMP COMPONENTS C)
  if(NOT OpenMP_C_FOUND)
    message(WARNING "This compiler has no OpenMP, so rhfs will run on one thread.")
  endif()
endif()

set(native ${PROJECT_SOURCE_DIR}/src/rhfs/_native)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(directives language_level=3,cdivision=True,wraparound=False,auto_pickle=False)
if(RHFS_SANITIZE)
  string(APPEND directives ,boundscheck=True,initializedcheck=True)
  add_compile_options(-O1 -g1 -fno-omit-frame-pointer
                      -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
else()
  string(APPEND directives ,boundscheck=False,initializedcheck=False)
endif()

# Ties decide the decoder's choices, so no build may fuse a multiply with an add.
if(MSVC)
  add_compile_options(/fp:precise)
else()
  add_compile_options(-ffp-contract=off -fno-math-errno -fno-strict-aliasing)
  if(NOT RHFS_SANITIZE)
    # `cdef inline` must mean it: the kernels specialise by passing constants to such functions.
    set(kernel_flags "-DCYTHON_INLINE=inline __attribute__((always_inline))")
  endif()
endif()

# Asking the compiler, not the host, keeps cross builds right.
include(CheckCSourceCompiles)
check_c_source_compiles("
  #if !defined(__x86_64__) || !defined(__GNUC__) || defined(_MSC_VER)
  #error no vector builds
  #endif
  int main(void) { return 0; }" RHFS_X86_VECTORS)
set(instruction_sets baseline)
if(RHFS_PLAIN_C)
  add_compile_definitions(RHFS_PLAIN_C)
elseif(RHFS_X86_VECTORS AND RHFS_THIS_CPU)
  include(CheckCSourceRuns)
  set(feature_avx2 avx2)
  set(feature_avx512 avx512vl)  # Every CPU that has it has the other three too.
  foreach(set avx2 avx512)
    check_c_source_runs("int main(void) { return !__builtin_cpu_supports(\"${feature_${set}}\"); }"
                        RHFS_RUNS_${set})
    if(RHFS_RUNS_${set})
      set(instruction_sets ${set})
    endif()
  endforeach()
elseif(RHFS_X86_VECTORS)
  list(APPEND instruction_sets avx2 avx512)
endif()
set(flags_avx2 -mavx2)
set(flags_avx512 -mavx512f -mavx512dq -mavx512bw -mavx512vl)

function(add_extension name source destination)
  python_add_library(${name} MODULE WITH_SOABI ${source})
  target_include_directories(${name} PRIVATE ${native}/shop)
  install(TARGETS ${name} DESTINATION ${destination})
endfunction()

# Cython's code for memoryviews, which every module would otherwise compile for itself.
add_custom_command(OUTPUT _support.c
                   COMMAND ${Python_EXECUTABLE} -m cython --generate-shared=_support.c)
add_extension(_support _support.c rhfs/_native)
set(cython_arguments -X ${directives} --shared=rhfs._native._support)

cython_transpile(src/rhfs/_core.pyx LANGUAGE C CYTHON_ARGS ${cython_arguments} OUTPUT_VARIABLE core)
add_extension(_core ${core} rhfs)
if(NOT MSVC)
  # These have no kernel, and take twice as long to compile at -O3.
  target_compile_options(_support PRIVATE -O1)
  target_compile_options(_core PRIVATE -O1 -ftree-vectorize)
endif()

# Each kernel is one Cython source, compiled once for each instruction set under a name of its own.
foreach(kernel exact search)
  cython_transpile(${native}/${kernel}.pyx LANGUAGE C
                   CYTHON_ARGS ${cython_arguments} -I ${PROJECT_SOURCE_DIR}/src OUTPUT_VARIABLE source)
  add_custom_target(${kernel}_source DEPENDS ${source})
  foreach(set IN LISTS instruction_sets)
    set(name ${kernel}_${set})
    add_extension(${name} ${source} rhfs/_native)
    add_dependencies(${name} ${kernel}_source)
    # Not `_core`, which must run before the OpenMP runtime is loaded.
    if(OpenMP_C_FOUND)
      target_link_libraries(${name} PRIVATE OpenMP::OpenMP_C)
    endif()
    target_compile_options(${name} PRIVATE ${kernel_flags} ${flags_${set}})
    target_compile_definitions(${name} PRIVATE PyInit_${kernel}=PyInit_${name}
                                               RHFS_SINGLE=$<STREQUAL:${kernel},search>)
  endforeach()
endforeach()
