/* Marks what the shared library exports. */
#pragma once

#define UNSHEAR_API __attribute__((visibility("default")))
