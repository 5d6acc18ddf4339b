#pragma once

// The observation models: each gives its value and its derivatives together. docs/mathematics.md has the equations.

#include "solver/network/model.hpp"

namespace struve::models {

void direction(const Estimate& estimate, const Observation& observation, Row& row);
void angle(const Estimate& estimate, const Observation& observation, Row& row);
void distance(const Estimate& estimate, const Observation& observation, Row& row);
void slope_distance(const Estimate& estimate, const Observation& observation, Row& row);
void azimuth(const Estimate& estimate, const Observation& observation, Row& row);
void astronomic_azimuth(const Estimate& estimate, const Observation& observation, Row& row);
void zenith(const Estimate& estimate, const Observation& observation, Row& row);
void vertical_angle(const Estimate& estimate, const Observation& observation, Row& row);
void height_difference(const Estimate& estimate, const Observation& observation, Row& row);
void height(const Estimate& estimate, const Observation& observation, Row& row);
void latitude(const Estimate& estimate, const Observation& observation, Row& row);
void longitude(const Estimate& estimate, const Observation& observation, Row& row);
void chord(const Estimate& estimate, const Observation& observation, Row& row);
void arc(const Estimate& estimate, const Observation& observation, Row& row);
void sea_level_arc(const Estimate& estimate, const Observation& observation, Row& row);
void level_distance(const Estimate& estimate, const Observation& observation, Row& row);
void grid_bearing(const Estimate& estimate, const Observation& observation, Row& row);
void cartesian(const Estimate& estimate, const Observation& observation, Row& row);
void equation(const Estimate& estimate, const Observation& observation, Row& row);

}  // namespace struve::models
