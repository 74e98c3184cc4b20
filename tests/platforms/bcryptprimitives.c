// Rust's runtime imports ProcessPrng from a DLL that Windows 10 has and Wine 8 lacks. This stands in for it.
#include <windows.h>
// This needs windows.h first.
#include <ntsecapi.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(BYTE *data, SIZE_T size) { return RtlGenRandom(data, (ULONG)size); }
