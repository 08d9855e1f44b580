cmake_minimum_required(VERSION 3.20)
project(dclmb_ros)

option(DCLMB_MESSAGES_ONLY "Build the messages alone, for a package that pip has installed" OFF)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(std_msgs REQUIRED)

# The Jazzy wheels' targets list include folders of the machine that built them, which CMake refuses.
get_directory_property(imported IMPORTED_TARGETS)
list(FILTER imported INCLUDE REGEX "__rosidl_generator_py$")
foreach(target IN LISTS imported)
  get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
  set(present "")
  foreach(folder IN LISTS folders)
    if(EXISTS "${folder}")
      list(APPEND present "${folder}")
    endif()
  endforeach()
  set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${present}")
endforeach()

if(DCLMB_MESSAGES_ONLY)
  # Python uses the C type support. That for C++ would take a third of the time.
  list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "^rosidl_typesupport_(introspection_)?cpp:")
endif()

file(GLOB messages CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES builtin_interfaces std_msgs)
# Nor may ours export numpy's include folder, which can lie in a virtual environment within the source tree.
set_target_properties(${PROJECT_NAME}__rosidl_generator_py PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")
# One translation unit for each library takes a fraction of the time. Introspection's sources do not allow it.
foreach(kind c cpp fastrtps_c fastrtps_cpp)
  if(TARGET ${PROJECT_NAME}__rosidl_typesupport_${kind})
    set_target_properties(${PROJECT_NAME}__rosidl_typesupport_${kind} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endif()
endforeach()
ament_export_dependencies(rosidl_default_runtime)

if(NOT DCLMB_MESSAGES_ONLY)
  # rosidl has installed a Python package of this name, so ament_python_install_package() cannot; ours joins it.
  ament_get_python_install_dir(python_dir)
  install(DIRECTORY dclmb_ros/ DESTINATION "${python_dir}/dclmb_ros" PATTERN __pycache__ EXCLUDE)
  install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

  function(install_command name destination module call)
    set(script "${CMAKE_CURRENT_BINARY_DIR}/commands/${name}")
    file(CONFIGURE OUTPUT "${script}" CONTENT
      "#!${Python3_EXECUTABLE}\nimport sys\nfrom ${module} import main\nsys.exit(${call})\n")
    file(CHMOD "${script}" PERMISSIONS
      OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
    install(PROGRAMS "${script}" DESTINATION "${destination}")
  endfunction()

  install_command(dclmb bin dclmb_ros.cli.main "main()")
  file(GLOB_RECURSE nodes CONFIGURE_DEPENDS dclmb_ros/nodes/*_node.py)
  foreach(node IN LISTS nodes)
    get_filename_component(name "${node}" NAME_WE)
    install_command(${name} lib/${PROJECT_NAME} dclmb_ros.nodes.__main__ "main('${name}')")
  endforeach()

  if(BUILD_TESTING)
    find_package(ament_cmake_pytest REQUIRED)
    ament_add_pytest_test(tests test TIMEOUT 1800 WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}")
  endif()
endif()

ament_package()
