#include "convert.hpp"

NB_MODULE(_native, module) {
  module.doc() = "The C++ core. Use it through the rest of tautband.planning.";
  // Daemon threads and caches may hold objects at exit, which is no leak worth a warning.
  nanobind::set_leak_warnings(false);
  tautband::bindings::bind_scene(module);
  tautband::bindings::bind_task_error(module);
  tautband::bindings::bind_planner(module);
  tautband::bindings::bind_laying(module);
  tautband::bindings::bind_arms(module);
  tautband::bindings::bind_grippers(module);
  tautband::bindings::bind_registration(module);
}
