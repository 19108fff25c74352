* The ROM of lift68k's own monitor: the TRAP #14 functions, and the host calls.
*
* The functions are plain 68000 code that polls the ACIAs, so they take real cycles and can be
* interrupted. The command interpreter runs on the host. A host call is a line A word at which the
* host takes over.

TERMINAL equ    $10040                  status and control; the data register is 2 bytes on
HOST    equ     $10041
RDRF    equ     0                       status bit: a character has arrived
TDRE    equ     1                       status bit: a character can be sent
BUFFER  equ     $540                    the line buffer
TABLES  equ     $800                    the link to the first table of functions
LINK    equ     $FE                     a table entry that leads to another table
LONGEST equ     127                     the most characters in a line
HOST_CALL equ     $A000

EOT     equ     4
BS      equ     8
LF      equ     10
CR      equ     13
CAN     equ     24
DEL     equ     127

        org     ROM
        dc.l    $444,restart            the reset vectors of Motorola's ROM

        org     ROM+$146
restart dc.w    HOST_CALL
prompt  dc.w    HOST_CALL
bad_digit dc.w  HOST_CALL
bad_number dc.w HOST_CALL
timeout dc.w    HOST_CALL
undefined dc.w  HOST_CALL

* Finds function D7.B. An entry is the number in one byte and the address in three.
trap14  pea     return(pc)
        subq.l  #4,sp                   room for the function's address
        movem.l d0/a0,-(sp)
        move.l  TABLES,d0
        rol.l   #8,d0
follow  lsr.l   #8,d0
        movea.l d0,a0
search  move.l  (a0)+,d0
        rol.l   #8,d0
        cmp.b   #LINK,d0
        beq.s   follow
        bhi.s   missing
        cmp.b   d7,d0
        bne.s   search
        lsr.l   #8,d0
        btst    #5,16(sp)               the caller's S bit
        bne.s   call
        cmpa.l  #functions,a0
        bls.s   as_user
        cmpa.l  #rom_end,a0
        bls.s   call
as_user move.l  usp,a0                  a program's own function runs in its caller's mode
        move.l  18(sp),-(a0)
        move.l  a0,usp
        move.l  d0,18(sp)
        movem.l (sp)+,d0/a0
        addq.l  #8,sp
return  rte
missing move.l  #undefined,d0
call    move.l  d0,8(sp)
        movem.l (sp)+,d0/a0
        rts

* 253: puts the table at A0 first. A0 becomes the link that should end it.
add_table
        move.l  TABLES,-(sp)
        move.l  a0,TABLES
        move.b  #LINK,TABLES
        movea.l (sp)+,a0
        rts

* 251, 249, 250 and 252: build a line in the buffer from text at A5 that ends with EOT.
empty_line
        lea     BUFFER,a6
        bra.s   line_built
fresh_line
        lea     BUFFER,a6
        move.w  #$0D0A,(a6)+
        bra.s   append
copy_line
        lea     BUFFER,a6
append  cmp.b   #EOT,(a5)
        beq.s   line_built
        move.b  (a5)+,(a6)+
        bra.s   append
line_built
        lea     BUFFER,a5
        rts

* 248: sends D0.B to the terminal.
put     btst    #TDRE,TERMINAL
        beq.s   put
        move.b  d0,TERMINAL+2
        rts

* 247: waits for a character in D0.B. The host knows that the loop up to `got` only waits.
get     btst    #RDRF,TERMINAL
        beq.s   get
got     move.b  TERMINAL+2,d0
        and.b   #$7F,d0
        rts

* 243 and 242: send the text from A5 up to A6 to the terminal or to the host.
print   pea     (a0)
        lea     TERMINAL,a0
        bra.s   send
print_host
        pea     (a0)
        lea     HOST,a0
send    cmpa.l  a6,a5
        bcc.s   sent
sending btst    #TDRE,(a0)
        beq.s   sending
        move.b  (a5)+,2(a0)
        bra.s   send
sent    movea.l (sp)+,a0
        rts

* 227: as 243, then a new line.
print_line
        bsr.s   print
new_line
        move.l  d0,-(sp)
        moveq   #CR,d0
        bsr.s   put
line_feed
        moveq   #LF,d0
        bsr.s   put
        move.l  (sp)+,d0
        rts

* 241: as 224, then a line feed.
read_line
        bsr.s   edit
        move.l  d0,-(sp)
        bra.s   line_feed

* 224: reads a line into the buffer at A5, with echo. A6 is its end, and CR is not stored.
edit    move.l  d0,-(sp)
key     bsr     get
        beq.s   key
        cmp.b   #LF,d0
        beq.s   key
        cmp.b   #CR,d0
        beq.s   entered
        cmp.b   #BS,d0
        beq.s   erase
        cmp.b   #DEL,d0
        beq.s   erase
        cmp.b   #CAN,d0
        beq.s   cancel
        cmp.b   #EOT,d0
        beq.s   reprint
        pea     LONGEST(a5)
        cmpa.l  (sp)+,a6
        bcc.s   key
        move.b  d0,(a6)+
echo    bsr     put
        bra.s   key
erase   cmpa.l  a5,a6
        bls.s   key
        subq.l  #1,a6
        moveq   #BS,d0
        bsr     put
        moveq   #' ',d0
        bsr     put
        moveq   #BS,d0
        bra.s   echo
cancel  movea.l a5,a6
reprint bsr     new_line
        pea     (a5)
        bsr     print
        movea.l (sp)+,a5
        bra.s   key
entered bsr     put
        move.l  (sp)+,d0
        rts

* 240: reads a line from the host, without its control characters. Empty lines are skipped.
read_host
        move.l  #500000,d0              about five seconds
silent  btst    #RDRF,HOST
        bne.s   heard
        subq.l  #1,d0
        bne.s   silent
        bra     timeout
heard   moveq   #$7F,d0
        and.b   HOST+2,d0
        cmp.b   #CR,d0
        bne.s   keep
        cmpa.l  a5,a6
        beq.s   read_host
        rts
keep    cmp.b   #' ',d0
        bcs.s   read_host
        pea     LONGEST(a5)
        cmpa.l  (sp)+,a6
        bcc.s   read_host
        move.b  d0,(a6)+
        bra.s   read_host

* 236: writes D0.L at A6 in signed decimal. As on the real board, $80000000 comes out as 0.
decimal movem.l d0-d1,-(sp)
        tst.l   d0
        bpl.s   unsigned
        neg.l   d0
        bvs.s   lowest
        move.b  #'-',(a6)+
        bra.s   unsigned
lowest  moveq   #0,d0
unsigned
        clr.w   -(sp)                   marks the end of the stacked digits
divide  moveq   #0,d1
        swap    d0
        move.w  d0,d1
        divu    #10,d1                  the high word first, so that neither quotient overflows
        move.w  d1,d0
        swap    d0
        move.w  d0,d1
        divu    #10,d1
        move.w  d1,d0
        swap    d1
        add.w   #'0',d1
        move.w  d1,-(sp)
        tst.l   d0
        bne.s   divide
        move.w  (sp)+,d1
unstack move.b  d1,(a6)+
        move.w  (sp)+,d1
        bne.s   unstack
        movem.l (sp)+,d0-d1
        rts

* 230 to 234: write the low 8, 6, 4, 2 or 1 hexadecimal digits of D0 at A6.
hex8    swap    d0
        bsr.s   hex4
        swap    d0
        bra.s   hex4
hex6    swap    d0
        bsr.s   hex2
        swap    d0
hex4    ror.w   #8,d0
        bsr.s   hex2
        ror.w   #8,d0
hex2    ror.b   #4,d0
        bsr.s   hex1
        ror.b   #4,d0
hex1    move.w  d0,-(sp)
        and.w   #15,d0
        move.b  digits(pc,d0.w),(a6)+
        move.w  (sp)+,d0
        rts
digits  dc.b    '0123456789ABCDEF'

* 235: the value of the hexadecimal digit in D0.B.
hex_digit
        move.w  d0,-(sp)
        bsr.s   digit
        bmi.s   not_hex
        addq.l  #2,sp
        rts
not_hex move.w  (sp)+,d0
        bra     bad_digit

* The value of the digit in D0.B, of either case, or else -1. Sets N.
digit   and.l   #$FF,d0
        sub.b   #'0',d0
        cmp.b   #9,d0
        bls.s   valued
        add.b   #'0',d0
        or.b    #'a'-'A',d0
        sub.b   #'a',d0
        cmp.b   #5,d0
        bhi.s   no_digit
        add.b   #10,d0
valued  tst.l   d0
        rts
no_digit
        moveq   #-1,d0
        rts

* 226 and 225: the number at A5 in D0.L. It ends at A6 or at a terminator, where A5 is left.
hex_number
        moveq   #16,d0
        bra.s   number
decimal_number
        moveq   #10,d0
number  movem.l d1-d3/a0,-(sp)
        move.l  d0,d2                   the base
        moveq   #0,d1                   the value
        cmpa.l  a6,a5
        beq.s   parsed
        move.b  (a5),d0
        cmp.b   #' ',d0
        beq.s   refused
        lea     bases(pc),a0
prefix  move.b  (a0)+,d3
        beq.s   next
        addq.l  #1,a0
        cmp.b   d3,d0
        bne.s   prefix
        move.b  -(a0),d2
        addq.l  #1,a5
next    cmpa.l  a6,a5
        beq.s   parsed
        move.b  (a5),d0
        lea     terminators(pc),a0
ends    cmp.b   (a0)+,d0
        beq.s   parsed
        tst.b   (a0)
        bne.s   ends
        addq.l  #1,a5
        bsr.s   digit
        cmp.l   d2,d0
        bcc.s   refused
        move.w  d2,d3
scale   add.l   d1,d0                   the digit plus base times the value
        bcs.s   refused
        subq.w  #1,d3
        bne.s   scale
        move.l  d0,d1
        bra.s   next
parsed  move.l  d1,d0
        movem.l (sp)+,d1-d3/a0
        rts
refused movem.l (sp)+,d1-d3/a0
        bra     bad_number
bases   dc.b    '$',16,'&',10,'@',8,'%',2,0
terminators
        dc.b    ' (+,-.:;=^]',0
        even

* The most used come first.
functions
        dc.l    $F8<<24+put             248
        dc.l    $F7<<24+get             247
        dc.l    $F3<<24+print           243
        dc.l    $E3<<24+print_line      227
        dc.l    $EC<<24+decimal         236
        dc.l    $E6<<24+hex8            230
        dc.l    $E7<<24+hex6            231
        dc.l    $E8<<24+hex4            232
        dc.l    $E9<<24+hex2            233
        dc.l    $EA<<24+hex1            234
        dc.l    $EB<<24+hex_digit       235
        dc.l    $F1<<24+read_line       241
        dc.l    $E0<<24+edit            224
        dc.l    $E1<<24+decimal_number  225
        dc.l    $E2<<24+hex_number      226
        dc.l    $E4<<24+prompt          228
        dc.l    $E5<<24+restart         229
        dc.l    $F0<<24+read_host       240
        dc.l    $F2<<24+print_host      242
        dc.l    $F9<<24+fresh_line      249
        dc.l    $FA<<24+copy_line       250
        dc.l    $FB<<24+empty_line      251
        dc.l    $FC<<24+append          252
        dc.l    $FD<<24+add_table       253
        dc.w    $FFFF,$FFFF
rom_end

* The host fills this with a host call for each of the 256 vectors.
        org     ROM+$1000
vector_calls
