// Preloaded into rtiod: aborts if the real-time thread allocates, frees, takes a lock or writes to
// the standard streams.
#include <dlfcn.h>
#include <pthread.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <string_view>

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): glibc's are reserved names.
extern "C" {
void* __libc_malloc(std::size_t);
void* __libc_calloc(std::size_t, std::size_t);
void* __libc_realloc(void*, std::size_t);
void* __libc_memalign(std::size_t, std::size_t);
void __libc_free(void*);
}

namespace {

void forbid(std::string_view complaint) {
    std::array<char, 16> name{};
    prctl(PR_GET_NAME, name.data());
    if (std::string_view{name.data()} == "rtio-rt") {
        syscall(SYS_write, STDERR_FILENO, complaint.data(), complaint.size());
        std::abort();
    }
}

constexpr std::string_view allocated = "GUARD: the real-time thread used the heap\n";

}  // namespace

extern "C" {

void* malloc(std::size_t size) {
    forbid(allocated);
    return __libc_malloc(size);
}

void* calloc(std::size_t count, std::size_t size) {
    forbid(allocated);
    return __libc_calloc(count, size);
}

void* realloc(void* memory, std::size_t size) {
    forbid(allocated);
    return __libc_realloc(memory, size);
}

void* aligned_alloc(std::size_t alignment, std::size_t size) {
    forbid(allocated);
    return __libc_memalign(alignment, size);
}

void free(void* memory) {
    forbid(allocated);
    __libc_free(memory);
}

int pthread_mutex_lock(pthread_mutex_t* mutex) {
    forbid("GUARD: the real-time thread took a lock\n");
    static auto* const real =
        reinterpret_cast<int (*)(pthread_mutex_t*)>(dlsym(RTLD_NEXT, "pthread_mutex_lock"));
    return real(mutex);
}

ssize_t write(int fd, const void* bytes, std::size_t size) {
    if (fd == STDOUT_FILENO || fd == STDERR_FILENO) {
        forbid("GUARD: the real-time thread logged to a descriptor\n");
    }
    static auto* const real =
        reinterpret_cast<ssize_t (*)(int, const void*, std::size_t)>(dlsym(RTLD_NEXT, "write"));
    return real(fd, bytes, size);
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
