/* Marks what the shared library exports. */
#pragma once

#if !defined(_WIN32)
#define UNSHEAR_API __attribute__((visibility("default")))
#elif defined(UNSHEAR_BUILDING_DLL)
#define UNSHEAR_API __declspec(dllexport)
#else
/* Only functions are exported, and those need no mark to be imported. */
#define UNSHEAR_API
#endif
