# Seals the OBJECTS of one part, one for each of the ARCHITECTURES, into STEM.<architecture>.o.
#
# They all hold inline functions of the same names as each other's and the caller's, of which a
# linker would keep one. So every symbol is made local, but for the entry points, which get a suffix.
# STEM.cpp then defines each entry point as an indirect function, which the loader resolves.

list(GET OBJECTS 0 first)
execute_process(COMMAND ${OBJDUMP} -r -j qbmax_entry_points -j .relaqbmax_entry_points ${first}
  OUTPUT_VARIABLE relocations COMMAND_ERROR_IS_FATAL ANY)
string(REGEX MATCHALL "_Z[A-Za-z0-9_]+\n" entries "${relocations}")
list(TRANSFORM entries STRIP)
if(NOT entries)
  message(FATAL_ERROR "${first} lists no entry points")
endif()

foreach(object architecture IN ZIP_LISTS OBJECTS ARCHITECTURES)
  string(MAKE_C_IDENTIFIER ${architecture} suffix)
  # A caller catches our exceptions by their type information.
  set(options --wildcard "--keep-global-symbol=_ZT[IS]N5qbmax5ErrorE" "--keep-global-symbol=_ZT[IS]N5qbmax9CancelledE")
  foreach(entry IN LISTS entries)
    list(APPEND options --redefine-sym ${entry}=${entry}_${suffix} --keep-global-symbol=${entry}_${suffix})
  endforeach()
  execute_process(COMMAND ${OBJCOPY} --remove-section=.group ${options} ${object} ${STEM}.${architecture}.o
    COMMAND_ERROR_IS_FATAL ANY)
endforeach()

set(code "#include \"dispatch.hpp\"\n\nextern \"C\" {\n")
foreach(entry IN LISTS entries)
  set(choices "")
  foreach(architecture IN LISTS ARCHITECTURES)
    string(MAKE_C_IDENTIFIER ${architecture} suffix)
    string(APPEND code "void ${entry}_${suffix}();\n")
    string(APPEND choices "  if (runs_${suffix}()) best = ${entry}_${suffix};\n")
  endforeach()
  string(APPEND code
    "static Entry choose${entry}() {\n  Entry best = refuse_processor;\n${choices}  return best;\n}\n"
    "[[gnu::ifunc(\"choose${entry}\"), gnu::visibility(\"hidden\")]] void ${entry}();\n\n")
endforeach()
file(WRITE ${STEM}.cpp "${code}}\n")
