#include "laying_rule.hpp"

namespace tautband {

std::optional<Stroke> LayingRule::stroke(double touch, double top, double highest,
                                         double room) const {
  constexpr int kHeights = 11;  // lower ones that are tried at each step
  const auto last = last_pose(room);
  if (!last) return std::nullopt;
  const Polyline ends = last->band.points();
  Stroke made{{{ends.front(), ends.back()}}, {last->depth}, last->band};

  const auto go_back_to = [&](double depth) {
    const double contact = std::min(depth, touch);
    const auto [first, second] = lines.at(contact);
    const double headroom = bounds.max().z() - std::min(first.z(), second.z());
    const double most = std::min({lines.is_rope ? depth : contact, headroom, highest});
    // What is not lifted clear before it touches down is drawn in from behind.
    const double early = (depth - contact) / std::max(top - touch, step);
    for (int share = kHeights; share >= 0; --share) {
      const double height = last->lift + std::max(most - last->lift, 0.0) * share / kHeights;
      const double back = lines.is_rope ? 1.5 * early * (depth - height) : depth - contact;
      const auto tips = pose(contact, height, back, room);
      if (!tips || !can_move(*tips, made.waypoints.back())) continue;
      auto band = made.band.dragged((*tips)[0], (*tips)[1]);
      if (!band || band->material(bend) > longest) continue;
      made.waypoints.push_back(*tips);
      made.depths.push_back(depth);
      made.band = std::move(*band);
      return true;
    }
    return false;
  };
  const int steps = std::nearbyint((top - last->depth) / step);
  for (int i = 1; i <= steps; ++i) {
    if (!go_back_to(last->depth + (top - last->depth) * i / steps)) break;
  }
  std::reverse(made.waypoints.begin(), made.waypoints.end());
  std::reverse(made.depths.begin(), made.depths.end());
  return made;
}

// The least depth, and then the least height, at which the grippers fit.
std::optional<LayingRule::LastPose> LayingRule::last_pose(double room) const {
  constexpr double kLeastAdvance = 0.001;
  for (double depth = 0, excess; depth < lines.length / 2;
       depth += std::max(excess / 2, kLeastAdvance)) {
    excess = resolution;
    Polyline route = lines.between(depth);
    for (int quarters = 0; quarters <= 8; ++quarters) {
      const double lift = goal_clearance / 4 * quarters;
      const auto tips = pose(depth, lift, 0, room);
      if (!tips || !can_move(*tips, *tips)) continue;
      route.front() = (*tips)[0];
      route.back() = (*tips)[1];
      const auto band = Band::along(scene, route);
      if (!band) continue;
      if (band->material(bend) <= longest) return LastPose{depth, lift, *band};
      if (lines.is_rope) {  // It is too short for its way, so it stops short.
        excess = band->material(bend) - longest;
        break;
      }
    }
  }
  return std::nullopt;
}

// The tips that hold `height` of material above `depth`, `back` towards a cloth's hem or a rope's
// bow, and `room` from obstacles.
std::optional<Tips> LayingRule::pose(double depth, double height, double back, double room) const {
  const Tips contact = lines.at(depth), onwards = lines.onwards(depth);
  const Tips near = lines.at(0), far = lines.at(lines.length);
  const Vec3 bow = level(far[0] - near[0] + far[1] - near[1]) / 2;
  Tips up, tips;
  for (const int side : {0, 1}) {
    // Past a brow they lean out, so that the slack falls on the far side.
    const double drop = std::pow(std::max(-onwards[side].z(), 0.0), 2);
    const Vec3 out = level(contact[side] - far[side]);
    up[side] = Vec3::UnitZ() + drop * (out / std::max(out.norm(), 1e-9) - 3 * Vec3::UnitZ()) / 2;
    tips[side] = contact[side] + height * up[side] + back * bow / std::max(bow.norm(), tolerance);
  }
  const Tips leaning =
      lines.is_rope ? lean(depth, std::min(height, depth), up) : Tips{Vec3::Zero(), Vec3::Zero()};
  for (const int side : {0, 1}) {
    const Vec3 inside = (tips[side] + leaning[side]).cwiseMax(bounds.min()).cwiseMin(bounds.max());
    const auto clear = scene->push_out(inside, room);
    if (!clear) return std::nullopt;
    tips[side] = *clear;
  }
  const Vec3 across = tips[1] - tips[0];
  const double apart = std::min(std::max(across.norm(), 2 * goal_clearance), widest);
  const Vec3 spread = (apart - across.norm()) / 2 * (across + 1e-9 * onwards[1]).normalized();
  tips = {tips[0] - spread, tips[1] + spread};
  if (!bounds.contains(tips[0]) || !bounds.contains(tips[1])) return std::nullopt;
  return tips;
}

// The tips' offsets that let `arc` of a rope hang in a catenary. A rope cannot bend sharply, so it
// must leave its targets along them. It is also laid wide of a peg, since what is laid after it
// draws it in.
Tips LayingRule::lean(double depth, double arc, const Tips& up) const {
  constexpr double kTension = 0.2;  // where it lands, over the weight of what has been laid
  constexpr double kLead = 0.045;   // of a line, which it saves by rounding the corner there
  constexpr double kTrail = 0.6;    // of what hangs: how far back it takes its heading from
  const Tips contact = lines.at(depth), onwards = lines.onwards(depth, kTrail * depth);
  const double margin = goal_clearance * (1 + depth / lines.length);
  const std::array wide{scene->push_out(contact[0] + margin * Vec3::UnitZ(), margin),
                        scene->push_out(contact[1] + margin * Vec3::UnitZ(), margin)};
  Tips offsets;
  for (const int side : {0, 1}) {
    const double a = kTension * (lines.length - depth) * level(onwards[side]).squaredNorm() + 1e-9;
    const double ahead = a * std::asinh(arc / a) + kLead * std::min(5 * depth, lines.length);
    offsets[side] = ahead * onwards[side] - (arc + a - std::hypot(arc, a)) * up[side];
    if (wide[0] && wide[1]) offsets[side] += level(*wide[side] - contact[side]);
  }
  return offsets;
}

bool LayingRule::can_move(const Tips& from, const Tips& to) const {
  return scene->ball_can_move(from[0], to[0], clearance) &&
         scene->ball_can_move(from[1], to[1], clearance) && held.can_move(from, to) &&
         (!footprint || footprint->is_clear(from));
}

}  // namespace tautband
