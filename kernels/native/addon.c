// The Node-API module: one table of kernels for each instruction set that this processor has, and memory helpers.
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/syscall.h>
#include <sys/vfs.h>
#endif

#include "call.h"

// One fault maps the cached pages of a file for FAULT_AROUND bytes.
enum { FAULT_AROUND = 64 << 10 };

extern const Kernel kernels_generic[], sweeps_double_generic[], sweeps_float_generic[];
extern const Kernel kernels_avx2[], sweeps_double_avx2[], sweeps_float_avx2[];
extern const Kernel kernels_avx512[], sweeps_double_avx512[], sweeps_float_avx512[];
#define TABLES_OF(set) (const Kernel *[]){kernels_##set, sweeps_double_##set, sweeps_float_##set, NULL}

_Thread_local Stream upcoming;

static Call begin(napi_env env, napi_callback_info info, void **data) {
  Call call = {.env = env, .count = MAX_ARGUMENTS};
  napi_get_cb_info(env, info, &call.count, call.arguments, NULL, data);
  return call;
}

static napi_value invoke(napi_env env, napi_callback_info info) {
  void *kernel;
  Call call = begin(env, info, &kernel);
  ((const Kernel *)kernel)->run(&call);
  napi_value result = NULL;
  if (call.error) napi_throw_type_error(env, NULL, call.error);
  else napi_create_double(env, call.result, &result);
  return result;
}

static void export_function(napi_env env, napi_value target, const char *name, napi_callback run, const void *data) {
  napi_value function;
  napi_create_function(env, name, NAPI_AUTO_LENGTH, run, (void *)data, &function);
  napi_set_named_property(env, target, name, function);
}

static void export_kernels(napi_env env, napi_value target, const char *name, const Kernel **tables) {
  napi_value table;
  napi_create_object(env, &table);
  for (; *tables; tables++) {
    for (const Kernel *kernel = *tables; kernel->name; kernel++) export_function(env, table, kernel->name, invoke, kernel);
  }
  napi_set_named_property(env, target, name, table);
}

// adviseHugePages(array): asks for huge pages under a fresh array, and returns the bytes from its start to the next cache line.
static void advise_huge_pages(Call *call) {
  Array array = take_any_array(call);
  call->result = -(uintptr_t)array.data % 64;
#ifdef MADV_HUGEPAGE
  size_t skipped = -(uintptr_t)array.data % HUGE_PAGE;
  if (array.bytes >= skipped + HUGE_PAGE) madvise((char *)array.data + skipped, array.bytes - skipped, MADV_HUGEPAGE);
#endif
}

// prefetchNext(array): says that as many bytes again, just past this array in its buffer, will be wanted next.
static void prefetch_next(Call *call) {
  Array array = take_any_array(call);
  napi_value buffer;
  void *start;
  size_t length;
  if (call->error || !array.bytes) return;
  napi_get_typedarray_info(call->env, call->arguments[0], NULL, NULL, NULL, &buffer, NULL);
  if (napi_get_arraybuffer_info(call->env, buffer, &start, &length) != napi_ok) return;
  const char *next = (char *)array.data + array.bytes;
  upcoming = (Stream){next, next + smaller(array.bytes, (char *)start + length - next)};
}

// touch(bytes): brings in the pages of a mapped file, which a kernel's prefetch would pass over.
static void touch(Call *call) {
  Array bytes = take_any_array(call);
  for (size_t at = 0; at < bytes.bytes; at += FAULT_AROUND) (void)*((volatile char *)bytes.data + at);
}

// addressSpaceIsLimited(): 1 under `ulimit -v`, where a long mapping takes room from everything else.
static void address_space_is_limited(Call *call) {
  struct rlimit limit;
  call->result = getrlimit(RLIMIT_AS, &limit) || limit.rlim_cur != RLIM_INFINITY;
}

// writeMapped(descriptor, position, bytes): 1 if it wrote them through a mapping. A plain write holds a lock on the whole
// file, so ranks would take turns. The blocks and the pages are claimed first, so a full disk is a refusal and no signal.
static void write_mapped(Call *call) {
  int descriptor = (int)take_size(call);
  double position = take_number(call);
  Array bytes = take_any_array(call);
  if (!require(call, position >= 0 && bytes.bytes > 0, "expected a position and bytes")) return;
#ifdef __linux__
  enum { EXT4 = 0xef53, XFS = 0x58465342, POPULATE_WRITE = 23 };  // Local file systems, which keep blocks where they are.
  struct statfs system;
  if (fstatfs(descriptor, &system) || (system.f_type != EXT4 && system.f_type != XFS)) return;
  if (fallocate(descriptor, 0, (off_t)position, bytes.bytes)) return;
  size_t skipped = (off_t)position % sysconf(_SC_PAGESIZE), length = skipped + bytes.bytes;
  char *pages = mmap(NULL, length, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, (off_t)position - skipped);
  if (pages == MAP_FAILED) return;
  madvise(pages, length, MADV_HUGEPAGE);
  call->result = !madvise(pages, length, POPULATE_WRITE);
  if (call->result) memcpy(pages + skipped, bytes.data, bytes.bytes);
  munmap(pages, length);
#else
  (void)descriptor;
#endif
}

typedef struct {
  void *address;
  size_t length;
} Mapping;

static const napi_type_tag MAPPING_TAG = {0x72616e6b77697365, 0x6d617070696e6721};

static void release(Mapping *mapping) {
  if (mapping->address) munmap(mapping->address, mapping->length);
  mapping->address = NULL;
}

static void finalize_mapping(napi_env env, void *data, void *mapping) {
  (void)env, (void)data;
  release(mapping);
  free(mapping);
}

static Mapping *mapping_of(napi_env env, napi_value buffer) {
  bool is_buffer = false, tagged = false;
  void *mapping = NULL;
  napi_is_arraybuffer(env, buffer, &is_buffer);
  if (is_buffer) napi_check_object_type_tag(env, buffer, &MAPPING_TAG, &tagged);
  return tagged && napi_unwrap(env, buffer, &mapping) == napi_ok ? mapping : NULL;
}

// glibc has had a function fstat only since 2.33, so the kernel is asked directly where its struct is the same.
static int status_of(int descriptor, struct stat *file) {
#ifdef FIRST_GLIBC
  return syscall(SYS_fstat, descriptor, file);
#else
  return fstat(descriptor, file);
#endif
}

static void *map_pages(void *over, size_t length, int descriptor, double position) {
  struct stat file;  // Touching a page past the end of a file is fatal.
  if (status_of(descriptor, &file) || position + length > file.st_size) return NULL;
  int flags = MAP_PRIVATE | MAP_NORESERVE | (over ? MAP_FIXED : 0);
  char *pages = mmap(over, length, PROT_READ | PROT_WRITE, flags, descriptor, (off_t)position);
  if (pages == MAP_FAILED) return NULL;
#ifdef MADV_HUGEPAGE
  madvise(pages, length, MADV_HUGEPAGE);  // What is not cached yet is read into huge pages, which cost nothing to map.
#endif
  return pages;
}

// map(descriptor, position, length, earlier): a private view of a file as an ArrayBuffer, or undefined if it cannot be
// had. An earlier view of the same length is moved instead, because V8 collects garbage after every few new ones.
static napi_value map(napi_env env, napi_callback_info info) {
  Call call = begin(env, info, NULL);
  int descriptor = (int)take_size(&call);
  double position = take_number(&call);
  size_t length = take_size(&call);
  if (!require(&call, position >= 0, "expected a position")) return napi_throw_type_error(env, NULL, call.error), NULL;

  Mapping *mapping = mapping_of(env, call.arguments[3]);
  if (mapping && mapping->length == length) {
    if (map_pages(mapping->address, length, descriptor, position)) return call.arguments[3];
    mmap(mapping->address, length, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_FIXED | MAP_ANON, -1, 0);  // Leave no hole.
    return NULL;
  }
  void *address = map_pages(NULL, length, descriptor, position);
  if (!address) return NULL;
  if (!(mapping = malloc(sizeof *mapping))) return munmap(address, length), NULL;
  *mapping = (Mapping){address, length};
  napi_value buffer = NULL;
  if (napi_create_external_arraybuffer(env, address, length, finalize_mapping, mapping, &buffer) != napi_ok) {
    return finalize_mapping(env, NULL, mapping), NULL;
  }
  napi_wrap(env, buffer, mapping, NULL, NULL, NULL);
  napi_type_tag_object(env, buffer, &MAPPING_TAG);
  return buffer;
}

// unmap(buffer): gives the pages back without waiting for the collector. Views of the buffer become empty.
static napi_value unmap(napi_env env, napi_callback_info info) {
  Call call = begin(env, info, NULL);
  napi_value buffer = call.arguments[0];
  Mapping *mapping = mapping_of(env, buffer);
  if (!mapping) return napi_throw_type_error(env, NULL, "expected a mapped buffer"), NULL;
  napi_remove_wrap(env, buffer, NULL);
  Mapping pages = *mapping;  // Detaching may run the finalizer, which must find nothing left to release.
  mapping->address = NULL;
  if (napi_detach_arraybuffer(env, buffer) == napi_ok) release(&pages);
  return NULL;
}

NAPI_MODULE_INIT() {
  static const Kernel HELPERS[] = {
      {"adviseHugePages", advise_huge_pages}, {"prefetchNext", prefetch_next}, {"touch", touch}, {"addressSpaceIsLimited", address_space_is_limited},
      {"writeMapped", write_mapped}, {NULL, NULL},
  };
  napi_value sets;
  napi_create_object(env, &sets);
#ifdef __x86_64__
  bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
  if (avx2 && avx512) export_kernels(env, sets, "avx512", TABLES_OF(avx512));
  if (avx2) export_kernels(env, sets, "avx2", TABLES_OF(avx2));
#endif
  export_kernels(env, sets, "generic", TABLES_OF(generic));
  napi_set_named_property(env, exports, "sets", sets);
  for (const Kernel *helper = HELPERS; helper->name; helper++) export_function(env, exports, helper->name, invoke, helper);
  export_function(env, exports, "map", map, NULL);
  export_function(env, exports, "unmap", unmap, NULL);
  return exports;
}
