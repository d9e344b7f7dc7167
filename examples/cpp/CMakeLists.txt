cmake_minimum_required(VERSION 3.20)
project(examples LANGUAGES CXX)

find_package(rankmedian CONFIG REQUIRED)
foreach(example train_and_score carousel router)
  add_executable(${example} ${example}.cpp)
  target_link_libraries(${example} PRIVATE rankmedian::rankmedian)
endforeach()
