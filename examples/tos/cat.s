* Copies the file that its command line names to standard output.
*
*   lift68k asm cat.s -o CAT.TTP
*   lift68k run CAT.TTP cat.s

SIZE    EQU     4096

* GEMDOS function,bytes: calls a function whose arguments have been pushed, and drops them.
GEMDOS  MACRO
        MOVE.W  #\1,-(SP)
        TRAP    #1
        LEA     2+\2(SP),SP
        ENDM

        TEXT
        MOVEA.L 4(SP),A0        the basepage
        CLR.W   -(SP)
        PEA     129(A0)         its command line
        GEMDOS  $3D,6           Fopen
        MOVE.L  D0,D7
        BMI.S   DONE
COPY    PEA     BUFFER
        MOVE.L  #SIZE,-(SP)
        MOVE.W  D7,-(SP)
        GEMDOS  $3F,10          Fread
        TST.L   D0
        BLE.S   DONE
        PEA     BUFFER
        MOVE.L  D0,-(SP)
        MOVE.W  #1,-(SP)
        GEMDOS  $40,10          Fwrite
        BRA.S   COPY
DONE    NEG.W   D0              an error is negative
        MOVE.W  D0,-(SP)
        GEMDOS  $4C,2           Pterm

        BSS
BUFFER  DS.B    SIZE
