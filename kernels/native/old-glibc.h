// Comes before every unit, so that an addon built on a new system loads on glibc 2.28. The linker would otherwise choose
// these functions' latest versions, which differ from the first only in how they report an error.
#if __has_include(<gnu/libc-version.h>) && defined __LP64__
#if defined __x86_64__
#define FIRST_GLIBC "GLIBC_2.2.5"
#elif defined __aarch64__
#define FIRST_GLIBC "GLIBC_2.17"
#endif
#endif

#ifdef FIRST_GLIBC
#define USE_FIRST_VERSION(name) __asm__(".symver " #name "," #name "@" FIRST_GLIBC)
USE_FIRST_VERSION(hypot);
USE_FIRST_VERSION(exp);
USE_FIRST_VERSION(exp2);
USE_FIRST_VERSION(log);
USE_FIRST_VERSION(log2);
USE_FIRST_VERSION(pow);
#endif
