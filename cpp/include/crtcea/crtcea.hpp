// The whole public interface. Nothing in namespace crtcea::detail is part of it.
#pragma once

#include "crtcea/analysis.hpp"
#include "crtcea/errors.hpp"
#include "crtcea/imputation.hpp"
#include "crtcea/model.hpp"
#include "crtcea/net_benefit.hpp"
#include "crtcea/run.hpp"
#include "crtcea/version.hpp"
