* Draws a house. To see it: lift68k run house.X68 --screenshot house.png

PEN     EQU     80              the graphics tasks
BRUSH   EQU     81
LINE    EQU     84
LINETO  EQU     85
BOX     EQU     87
ELLIPSE EQU     88
FLOOD   EQU     89
RING    EQU     91
WIDTH   EQU     93
TEXT    EQU     95
FONT    EQU     21

SKY     EQU     $EBCE87         colours are $BBGGRR
GRASS   EQU     $3C9A3C
SUN     EQU     $00D7FF
WALL    EQU     $B3DEF5
ROOF    EQU     $2A2AA5
WOOD    EQU     $13458B

* TASK number,D1[,D2[,D3,D4]]
TASK    MACRO
        MOVE.L  #\2,D1
        IFARG   3
        MOVE.L  #\3,D2
        ENDC
        IFARG   4
        MOVE.W  #\4,D3
        MOVE.W  #\5,D4
        ENDC
        MOVEQ   #\1,D0
        TRAP    #15
        ENDM

        ORG     $1000
START   TASK    BRUSH,SKY
        TASK    FLOOD,0,0
        LEA     TITLE,A1
        TASK    FONT,$602000,$03180001  Courier New, 24 points, bold
        TASK    TEXT,24,20
        TASK    FONT,0,0                the usual font
        LEA     NOTE,A1
        TASK    TEXT,24,64

        TASK    PEN,GRASS
        TASK    BRUSH,GRASS
        TASK    BOX,0,380,639,479
        TASK    PEN,SUN
        TASK    BRUSH,SUN
        TASK    ELLIPSE,500,40,579,119
        TASK    RING,490,30,589,129

        TASK    PEN,0
        TASK    WIDTH,3
        TASK    BRUSH,WALL
        TASK    BOX,180,250,400,400
        TASK    LINE,160,250,290,140
        TASK    LINETO,420,250
        TASK    LINETO,160,250
        TASK    BRUSH,ROOF
        TASK    FLOOD,290,200
        TASK    BRUSH,WOOD
        TASK    BOX,210,310,260,400
        TASK    BRUSH,SKY
        TASK    ELLIPSE,300,290,370,340

        TASK    PEN,WOOD                the fence
        TASK    WIDTH,7
        FOR     D1 = #430 TO #620 BY #19 DO
            MOVE.W  #360,D2
            MOVE.W  D1,D3
            MOVE.W  #410,D4
            MOVEQ   #LINE,D0
            TRAP    #15
        ENDF
        SIMHALT

TITLE   DC.B    'Home',0
NOTE    DC.B    'Drawn by a 68000',0

        END     START
