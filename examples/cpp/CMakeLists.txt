cmake_minimum_required(VERSION 3.20)
project(train_and_score LANGUAGES CXX)

find_package(rankmedian CONFIG REQUIRED)
add_executable(train_and_score train_and_score.cpp)
target_link_libraries(train_and_score PRIVATE rankmedian::rankmedian)
