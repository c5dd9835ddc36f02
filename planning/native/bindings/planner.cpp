#include <nanobind/stl/function.h>

#include <mutex>

#include "convert.hpp"
#include "robots/constraints.hpp"
#include "search/rrt_eb.hpp"
#include "search/smoother.hpp"

namespace tautband::bindings {
namespace {

using Vector = Eigen::VectorXd;

// A `T` that changes without the GIL, and so needs a lock of its own against other threads.
template <class T>
class Guarded : public T {
 public:
  using T::T;

  // Call it with the GIL, which is given up for as long as the wait lasts.
  [[nodiscard]] std::unique_lock<std::mutex> lock() const {
    std::unique_lock lock(mutex_, std::try_to_lock);
    if (!lock) {
      const nb::gil_scoped_release unlocked;
      lock.lock();
    }
    return lock;
  }

 private:
  mutable std::mutex mutex_;
};

using GuardedSearch = Guarded<Search>;
using GuardedSmoother = Guarded<Smoother>;

template <class T>
Statistics statistics_of(const Guarded<T>& work) {
  const auto lock = work.lock();
  return work.statistics();
}

template <class T>
Rows path_of(const Guarded<T>& work) {
  const auto lock = work.lock();
  const Path& path = work.path();
  const int width = path.empty() ? 0 : path.front().config.size();
  return stacked(path.size(), width, [&](int i) { return path[i].config; });
}

void bind_robot(nb::module_& module) {
  nb::class_<Robot>(module, "Robot", "A robot in the planning space.")
      .def_prop_ro("dimension", &Robot::dimension)
      .def(
          "tips",
          [](const Robot& robot, const Rows& configs) {
            Rows tips(configs.rows(), 6);
            for (int i = 0; i < configs.rows(); ++i) {
              const auto [first, last] = robot.tips(config_from(robot, configs.row(i)));
              tips.row(i) << first.transpose(), last.transpose();
            }
            return tips;
          },
          "configs"_a, "Both tips end to end (N, 6) [m], for each of `configs` (N, D).")
      // Lists are what OMPL's states slice into.
      .def(
          "is_free",
          [](const Robot& robot, const std::vector<double>& config) {
            return robot.is_free(config_from(robot, config));
          },
          "config"_a)
      .def(
          "can_move",
          [](const Robot& robot, const std::vector<double>& start, const std::vector<double>& end) {
            return robot.can_move(config_from(robot, start), config_from(robot, end));
          },
          "start"_a, "end"_a);
}

void bind_constraints(nb::module_& module) {
  using Values = std::vector<double>;
  nb::class_<ExternalCheck, Robot>(module, "ExternalCheck")
      .def(
          "__init__",
          [](ExternalCheck* self, const Robot& robot, std::function<bool(Values, Values)> allows) {
            new (self) ExternalCheck(robot, [allows](const Config& from, const Config& to) {
              return allows(Values(from.begin(), from.end()), Values(to.begin(), to.end()));
            });
          },
          "robot"_a, "allows"_a, nb::keep_alive<1, 2>());

  nb::class_<Footprint>(module, "Footprint")
      .def(
          "__init__",
          [](Footprint* self, const Scene& scene, double depth, double overhang) {
            non_negative(std::abs(depth));
            new (self) Footprint{&scene, depth, non_negative(overhang)};
          },
          "scene"_a, "depth"_a, "overhang"_a, nb::keep_alive<1, 2>())
      .def(
          "is_clear",
          [](const Footprint& footprint, const Points& tips) {
            const Polyline ends = polyline_from(tips, 2);
            return footprint.is_clear({ends.front(), ends.back()});
          },
          "tips"_a);

  nb::class_<FlatCarry, Robot>(module, "FlatCarry")
      .def(nb::init<const Robot&, const Footprint&, double, const Eigen::Vector2d&, double>(),
           "robot"_a, "footprint"_a, "least_apart"_a, "across"_a, "max_turn"_a,
           nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>());

  nb::class_<SideBySide, Robot>(module, "SideBySide")
      .def(
          "__init__",
          [](SideBySide* self, const Robot& robot, const Eigen::VectorXd& start,
             const Eigen::VectorXd& goal) {
            require(!robot.is_articulated(), "the robot's tips must move straight");
            new (self) SideBySide(robot, config_from(robot, start), config_from(robot, goal));
          },
          "robot"_a, "start"_a, "goal"_a, nb::keep_alive<1, 2>());

  nb::class_<HeldClearance, Robot>(module, "HeldClearance")
      .def(
          "__init__",
          [](HeldClearance* self, const Robot& robot, const Scene& scene, double clearance,
             const Points& ends) {
            new (self) HeldClearance(robot, scene, ball_radius(clearance), polyline_from(ends, 0));
          },
          "robot"_a, "scene"_a, "clearance"_a, "ends"_a, nb::keep_alive<1, 2>(),
          nb::keep_alive<1, 3>());
}

void bind_query(nb::module_& module) {
  nb::class_<Query>(module, "Query")
      .def(
          "__init__",
          [](Query* self, const Robot& robot, const Vector& start, const Band& band,
             const Rows& goals, double goal_radius, std::optional<Band> wanted,
             std::vector<Band> blacklist, double spacing, double max_length, double step,
             double max_stride, const Rows& snags) {
            require(snags.cols() == 4 && snags.allFinite(), "a snag is a finite place and reach");
            require(step >= 1e-5 && max_stride >= step, "step must be 1e-5 to max_stride");
            require(goals.rows() > 0, "at least one goal configuration is needed");
            const auto configs =
                from_rows(goals, [&](auto& row) { return config_from(robot, row); });
            const State first{config_from(robot, start), band};
            const GoalRegion goal{configs, positive(goal_radius), wanted, blacklist,
                                  positive(spacing)};
            new (self) Query{
                &robot, first, goal, positive(max_length), positive(step), positive(max_stride),
                {}};
            for (const auto& row : snags.rowwise())
              self->keep_out.push_back({row.head<3>(), row[3]});
          },
          "robot"_a, "start"_a, "band"_a, "goals"_a, "goal_radius"_a, "wanted"_a.none(),
          "blacklist"_a, "spacing"_a, "max_length"_a, "step"_a, "max_stride"_a, "snags"_a,
          nb::keep_alive<1, 2>());

  nb::class_<Statistics>(module, "Statistics")
      .def_ro("samples", &Statistics::samples)
      .def_ro("states", &Statistics::states)
      .def_ro("nearest_s", &Statistics::nearest_s)
      .def_ro("validity_s", &Statistics::validity_s)
      .def_ro("visibility_s", &Statistics::visibility_s);

  nb::class_<SearchSettings>(module, "SearchSettings")
      .def(
          "__init__",
          [](SearchSettings* self, double band_weight, int band_points, double best_near_radius,
             const Vec3& min, const Vec3& max, double goal_bias, bool bidirectional) {
            require(band_points >= 2 && band_points <= 100000, "band_points must be 2 to 100,000");
            const Metric metric{non_negative(band_weight), band_points,
                                non_negative(best_near_radius), box_from(min, max)};
            new (self) SearchSettings{metric, goal_bias, bidirectional};
          },
          "band_weight"_a, "band_points"_a, "best_near_radius"_a, "min"_a, "max"_a, "goal_bias"_a,
          "bidirectional"_a);
}

// Python sees one forest: the forward tree's nodes, then the backward trees'.
const SearchTree::Node& node_of(const Search& search, int index) {
  require(index >= 0 && index < search.forward().size() + search.backward().size(), "no such node");
  const int beyond = index - search.forward().size();
  return beyond < 0 ? search.forward()[index] : search.backward()[beyond];
}

void bind_search(nb::module_& module) {
  nb::class_<GuardedSearch>(module, "Search")
      .def(nb::init<const Query&, const SearchSettings&, uint64_t>(), "query"_a, "settings"_a,
           "seed"_a, nb::keep_alive<1, 2>())
      .def(
          "grow",
          [](GuardedSearch& search, int samples) {
            const auto lock = search.lock();
            const nb::gil_scoped_release unlocked;
            return search.grow(samples);
          },
          "samples"_a, "Draw more samples; True once solved.")
      .def_prop_ro("statistics", &statistics_of<Search>)
      .def("path", &path_of<Search>, "The configs (N, D) from start to goal; none until solved.")
      .def(
          "configs",
          [](const GuardedSearch& search) {
            const auto lock = search.lock();
            return stacked(search.statistics().states, search.query().robot->dimension(),
                           [&](int i) { return node_of(search, i).state.config; });
          },
          "The configs of the trees' nodes (N, D).")
      .def(
          "parents",
          [](const GuardedSearch& search) {
            const auto lock = search.lock();
            Indices parents(search.statistics().states);
            for (int i = 0, first = search.forward().size(); i < parents.size(); ++i) {
              const int parent = node_of(search, i).parent;
              parents[i] = parent >= 0 && i >= first ? first + parent : parent;
            }
            return parents;
          },
          "The parents of the trees' nodes (N,); -1 for a root.")
      .def(
          "band",
          [](const GuardedSearch& search, int node) {
            const auto lock = search.lock();
            return node_of(search, node).state.band;
          },
          "node"_a)
      .def(
          "best_nearest",
          [](const GuardedSearch& search, const Vector& config, const Points& band) {
            const auto lock = search.lock();
            const SearchTree& tree = search.forward();
            require(band.rows() == tree.metric().band_points, "give band_points points");
            const Polyline points = polyline_from(band, 2);
            return tree.best_nearest(config_from(*search.query().robot, config),
                                     [&] { return points; });
          },
          "config"_a, "band"_a, "The paper's BestNearest, in the tree that grows from the start.");

  nb::class_<GuardedSmoother>(module, "Smoother")
      .def(
          "__init__",
          [](GuardedSmoother* self, const GuardedSearch& search, int span, uint64_t seed) {
            const auto lock = search.lock();
            require(!search.path().empty(), "the search has no path to smooth");
            require(span >= 2, "a shortcut spans at least 2 steps");
            new (self) GuardedSmoother(search.query(), search.path(), span, seed);
          },
          "search"_a, "span"_a, "seed"_a, nb::keep_alive<1, 2>())
      .def(
          "run",
          [](GuardedSmoother& smoother, int iterations) {
            const auto lock = smoother.lock();
            const nb::gil_scoped_release unlocked;
            smoother.run(iterations);
          },
          "iterations"_a)
      .def_prop_ro("length",
                   [](const GuardedSmoother& smoother) {
                     const auto lock = smoother.lock();
                     return smoother.length();
                   })
      .def_prop_ro("statistics", &statistics_of<Smoother>)
      .def("path", &path_of<Smoother>, "The configs (N, D) from start to goal.");
}

}  // namespace

void bind_planner(nb::module_& module) {
  bind_robot(module);
  bind_constraints(module);
  bind_query(module);
  bind_search(module);
}

}  // namespace tautband::bindings
