/* Starts LibreOffice's embedded Python on Linux, with the user's Python environment hidden from it.

   A distribution's LibreOffice lets that Python find its libraries from the first python3 on PATH, and from
   PYTHONHOME, PYTHONPATH and LD_LIBRARY_PATH. If those name another Python, it cannot import uno, and
   LibreOffice crashes. That happens before any Python code of an extension runs, and no per-user setting
   prevents it.

   The extension names this as the UNO loader of its components. extension/environment.py then puts the
   variables back. After an edit, run .ci/build-loader. */

#define _GNU_SOURCE
#include <dlfcn.h>
#include <glob.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* From LibreOffice's stable C interface, libuno_sal. */
void rtl_uString_newFromAscii(void **string, const char *text);
void rtl_uString_release(void *string);
void rtl_bootstrap_expandMacros(void **string);
void *osl_loadModule(void *url, int mode);
void *osl_getAsciiFunctionSymbol(void *module, const char *name);
enum { LOAD_LAZY = 0x1, LOAD_GLOBAL = 0x100 };

static void hide(const char *name, const char *hidden_name) {
    const char *value = getenv(name);
    if (value && setenv(hidden_name, value, 1) == 0) unsetenv(name);
}
#define HIDE(name) hide(name, "XLFORECAST_HIDDEN_" name)

static void hide_other_pythons(void) {
    HIDE("PYTHONHOME");
    HIDE("PYTHONPATH");
    HIDE("PYTHONEXECUTABLE");
    HIDE("PYTHONPLATLIBDIR");
    const char *path = getenv("PATH");
    char *system_first;
    if (asprintf(&system_first, "/usr/bin:%s", path ? path : "/bin") < 0) return;
    HIDE("PATH");
    setenv("PATH", system_first, 1);
    free(system_first);
}

/* Loads each libpython in the folder of the library that has `function`. Returns whether there is one. */
static bool load_libpython_beside(void *function) {
    Dl_info library;
    const char *slash = dladdr(function, &library) ? strrchr(library.dli_fname, '/') : NULL;
    if (!slash) return false;
    char pattern[4096];
    snprintf(pattern, sizeof pattern, "%.*s/libpython3.*.so.1.0", (int)(slash - library.dli_fname), library.dli_fname);
    glob_t found;
    if (glob(pattern, 0, NULL, &found) != 0) return false;
    for (size_t i = 0; i < found.gl_pathc; i++) dlopen(found.gl_pathv[i], RTLD_LAZY | RTLD_LOCAL);
    globfree(&found);
    return true;
}

/* A UNO constructor. Returns LibreOffice's own Python loader, or NULL if it has no Python support. */
void *xlforecast_python_loader(void *context, void *arguments) {
    /* LD_LIBRARY_PATH cannot be hidden from a running process, but a library that is loaded is not searched for.
       So load LibreOffice's own libpython, or else the system's, which is beside the C library. */
    if (getenv("LD_LIBRARY_PATH") && !load_libpython_beside(osl_loadModule)) load_libpython_beside(getenv);

    void *url = NULL;
    rtl_uString_newFromAscii(&url, "$LO_LIB_DIR/libpythonloaderlo.so");
    rtl_bootstrap_expandMacros(&url);
    void *module = osl_loadModule(url, LOAD_LAZY | LOAD_GLOBAL);
    rtl_uString_release(url);
    if (!module) return NULL;

    int (*is_started)(void) = osl_getAsciiFunctionSymbol(module, "Py_IsInitialized");
    void *(*python_loader)(void *, void *) = osl_getAsciiFunctionSymbol(module, "pyuno_Loader_get_implementation");
    if (!python_loader) return NULL;
    if (is_started && !is_started()) hide_other_pythons();
    return python_loader(context, arguments);
}
