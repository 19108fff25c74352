* Asks for a number, and prints its square.

        ORG     $1000
START   LEA     PROMPT,A1
        MOVE.B  #18,D0          print the text at A1, then read a number to D1
        TRAP    #15
        MULS    D1,D1
        LEA     ANSWER,A1
        MOVE.B  #17,D0          print the text at A1, then the number in D1
        TRAP    #15
        LEA     NEWLINE,A1
        MOVE.B  #14,D0          print the text at A1
        TRAP    #15
        SIMHALT

PROMPT  DC.B    'A number? ',0
ANSWER  DC.B    'Its square is ',0
NEWLINE DC.B    13,10,0

        END     START
