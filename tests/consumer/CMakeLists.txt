cmake_minimum_required(VERSION 3.18)
project(consumer LANGUAGES CXX)

if(ADAFAC_URL)
  include(FetchContent)
  FetchContent_Declare(adafac GIT_REPOSITORY ${ADAFAC_URL} GIT_TAG main)
  FetchContent_MakeAvailable(adafac)
else()
  find_package(adafac 1.0 REQUIRED)
endif()

add_executable(consumer consumer.cc)
target_link_libraries(consumer adafac::adafac)

# As in deal.II's own projects, which take its debug library unless told otherwise.
if(NOT ADAFAC_URL)
  add_executable(serial serial.cc)
  if(DEAL_II_MANNER)
    deal_ii_setup_target(serial)
  endif()
  target_link_libraries(serial adafac::adafac)
endif()
