#include "band.hpp"

#include "route.hpp"
#include "tighten.hpp"

namespace tautband {

Band::Band(std::shared_ptr<const Scene> scene, std::vector<Contact> contacts)
    : scene_(std::move(scene)), contacts_(std::move(contacts)) {
  tighten(*scene_, contacts_);
}

std::optional<Band> Band::along(std::shared_ptr<const Scene> scene, const Polyline& route) {
  const auto line = cleared_route(*scene, route);
  if (!line) return std::nullopt;
  return Band(std::move(scene), mapped(*line, [](const Vec3& point) { return Contact{point}; }));
}

std::optional<Band> Band::dragged(const Vec3& first, const Vec3& last) const {
  if (!scene_->line_of_sight(contacts_.front().point, first) ||
      !scene_->line_of_sight(contacts_.back().point, last)) {
    return std::nullopt;
  }
  std::vector<Contact> line;
  line.reserve(contacts_.size() + 2);
  line.push_back({first});
  line.insert(line.end(), contacts_.begin(), contacts_.end());
  line.push_back({last});
  return Band(scene_, std::move(line));
}

double Band::length() const {
  double sum = 0;
  for (size_t i = 1; i < contacts_.size(); ++i) {
    sum += (contacts_[i].point - contacts_[i - 1].point).norm();
  }
  return sum;
}

double Band::material(double bend) const {
  double sum = length();
  for (size_t i = 2; i < contacts_.size(); ++i) {
    const Vec3 in = contacts_[i - 1].point - contacts_[i - 2].point;
    const Vec3 out = contacts_[i].point - contacts_[i - 1].point;
    sum += bend * std::atan2(in.cross(out).norm(), in.dot(out));
  }
  return sum;
}

Polyline Band::points() const {
  return mapped(contacts_, [](const Contact& contact) { return contact.point; });
}

bool Band::coincides(const Band& other) const {
  const auto same = [](const Contact& a, const Contact& b) {
    return a.edge == b.edge && (a.point - b.point).squaredNorm() < kStandOff * kStandOff;
  };
  return std::equal(contacts_.begin(), contacts_.end(), other.contacts_.begin(),
                    other.contacts_.end(), same);
}

}  // namespace tautband
