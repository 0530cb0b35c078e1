// The whole C++ API.
#pragma once

#include "unshear/fringes.hpp"
#include "unshear/info.hpp"
#include "unshear/level.hpp"
#include "unshear/limits.hpp"
#include "unshear/metrics.hpp"
#include "unshear/model.hpp"
#include "unshear/plan.hpp"
#include "unshear/report.hpp"
#include "unshear/shear_plate.hpp"
#include "unshear/slopes.hpp"
#include "unshear/spectral.hpp"
#include "unshear/unwrap.hpp"
#include "unshear/wisdom.hpp"
#include "unshear/zernike.hpp"
