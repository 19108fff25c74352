/* A small JavaScript command: quickjs SCRIPT. The script writes lines with print(). */
#include <string.h>

#include "quickjs.h"
#include "rounds.h"

static void write_value(JSContext *context, JSValueConst value, FILE *file)
{
    const char *text = JS_ToCString(context, value);
    fprintf(file, "%s\n", text ? text : "?");
    JS_FreeCString(context, text);
}

static JSValue print(JSContext *context, JSValueConst self, int argc, JSValueConst *argv)
{
    (void)self;
    for (int index = 0; index < argc; index++)
        write_value(context, argv[index], stdout);
    return JS_UNDEFINED;
}

int main(int argc, char **argv)
{
    require(argc >= 2, "the first argument is a script");
    const char *source = read_text(argv[1]);
    JSRuntime *runtime = JS_NewRuntime();
    JSContext *context = JS_NewContext(runtime);
    JS_SetPropertyStr(context, JS_GetGlobalObject(context), "print", JS_NewCFunction(context, print, "print", 1));

    int status = JS_IsException(JS_Eval(context, source, strlen(source), argv[1], JS_EVAL_TYPE_GLOBAL)) ? -1 : 1;
    while (status > 0) {
        JSContext *of_job;
        status = JS_ExecutePendingJob(runtime, &of_job);
    }
    if (status < 0)
        write_value(context, JS_GetException(context), stderr);
    return status < 0;
}
