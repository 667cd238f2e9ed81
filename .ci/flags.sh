# The flags that the scripts of this folder share. They run from the project's root.

warnings=(-Wall -Wextra -Wpedantic -Werror)
library=(-std=c++20 -Iinclude $(pkg-config --cflags eigen3 | sed 's/-I/-isystem /g'))
petsc=($(pkg-config --cflags-only-I PETSc ompi-c | sed 's/-I/-isystem /g'))

# `./run install-tools` unpacks these.
llvm=$PWD/build/llvm/usr/lib/llvm-19
libcxx=(-nostdinc++ -isystem "$llvm/include/c++/v1")
libomp=(-fopenmp -idirafter "$llvm/lib/clang/19/include")
