// Placing a program's tables in one buffer, reusing the room of those that no later step reads.
#pragma once

#include "executable.hpp"

namespace bnhull {

// Sets the homes, the buffer's size and the counts of operations. Nothing is reused if all fit in `roomy`
// entries.
void place_tensors(Executable& executable, double roomy);

}  // namespace bnhull
