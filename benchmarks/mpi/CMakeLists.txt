add_executable(qbmax_scaling EXCLUDE_FROM_ALL scaling.cpp)
target_link_libraries(qbmax_scaling PRIVATE qbmax_light_program qbmax::petsc)
