// The virtual elastic band: a taut line between the grippers that keeps only its contacts.
//
// It changes by one kind of move, which sweeps a corner across a triangle shown to be empty. So
// it cannot pass through an obstacle, however thin the obstacle or long the step.
#pragma once

#include <memory>

#include "geometry/scene.hpp"

namespace tautband {

struct Contact {
  Vec3 point;
  int edge = -1;  // the edge it rests on; -1 for an end or a loose corner
};

class Band {
 public:
  // The paper's InitializeBand: pulls `route` (at least 2 points) taut. Inner points may lie a
  // little inside obstacles, as sensed ones do. Empty if the route passes through one.
  static std::optional<Band> along(std::shared_ptr<const Scene> scene, const Polyline& route);

  // The paper's ForwardPropagateBand: drags each end in a straight line to its new place. Empty
  // if one of those lines enters an obstacle.
  std::optional<Band> dragged(const Vec3& first, const Vec3& last) const;

  double length() const;
  // The length of an object that follows it, and goes `bend` wide round each corner.
  double material(double bend) const;
  Polyline points() const;
  const std::vector<Contact>& contacts() const { return contacts_; }
  bool in_contact() const { return contacts_.size() > 2; }
  const Scene& scene() const { return *scene_; }

  // Whether the two are the same band but for the tolerance of tightening.
  bool coincides(const Band& other) const;

 private:
  Band(std::shared_ptr<const Scene> scene, std::vector<Contact> contacts);

  std::shared_ptr<const Scene> scene_;
  std::vector<Contact> contacts_;
};

}  // namespace tautband
