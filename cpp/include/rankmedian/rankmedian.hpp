#pragma once

#include "rankmedian/clusters.hpp"
#include "rankmedian/consensus.hpp"
#include "rankmedian/dataset.hpp"
#include "rankmedian/distributions.hpp"
#include "rankmedian/execution.hpp"
#include "rankmedian/linear.hpp"
#include "rankmedian/model.hpp"
#include "rankmedian/neighbors.hpp"
#include "rankmedian/permutation.hpp"
#include "rankmedian/ranking.hpp"
