//! The upper halves of x86's vector registers.

/// Marks them as unused. faer's products are written in assembly and leave them in use, and until they are cleared every
/// instruction that was compiled for the baseline processor is slower: by half, on AMD's. The caller's code would be too.
#[inline]
pub fn clear_upper_halves() {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx") {
        // SAFETY: the processor has AVX.
        unsafe { std::arch::x86_64::_mm256_zeroupper() };
    }
}
