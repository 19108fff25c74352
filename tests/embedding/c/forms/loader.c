/* A front end: it loads each plug-in that it is given, runs it and unloads it. */

#include <dlfcn.h>
#include <stdio.h>

int main(int argc, char **argv) {
    for (int index = 1; index < argc; index++) {
        void *core = dlopen(argv[index], RTLD_NOW | RTLD_LOCAL);
        int (*core_main)(void) = core ? (int (*)(void))dlsym(core, "core_main") : NULL;
        if (!core_main) {
            return fprintf(stderr, "%s\n", dlerror()), 1;
        }
        core_main();
        dlclose(core);
    }
}
