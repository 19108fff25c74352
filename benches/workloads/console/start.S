/* Start-up for a workload on a bare machine laid out like a console: see console.ld for the
 * memory, and the ports below for the one device. */

#define PORT_OUTPUT      0xc00000       /* write a byte */
#define PORT_EXIT        0xc00002       /* write the exit status, as a word */
#define PORT_ACKNOWLEDGE 0xc00004       /* write a word to clear the timer's interrupt */
#define PORT_ARGUMENT    0xc00006       /* read the argument's next byte; zero ends it */
#define PORT_STATUS      0xc00008       /* read a word that follows the clock */
#define PORT_DATA        0xc0000a       /* write a word */
#define PORT_FRAME_DONE  0xc0000c       /* write a word to clear level 2 */

        .section .vectors,"a"
        .long   __stack_top, _start
        .rept   24
        .long   unexpected
        .endr
        .long   frame_interrupt         /* the autovector of level 2 */
        .long   unexpected
        .long   line_interrupt          /* the autovector of level 4 */
        .long   unexpected
        .long   timer_interrupt         /* the autovector of level 6 */
        .rept   225
        .long   unexpected
        .endr

        .text
        .globl  _start, guest_write, guest_exit

_start:
        lea     __data_image,%a0
        lea     __data_start,%a1
        bra.s   2f
1:      move.w  (%a0)+,(%a1)+
2:      cmpa.l  #__data_end,%a1
        bcs.s   1b

        lea     argument,%a0
1:      move.b  PORT_ARGUMENT,(%a0)+
        bne.s   1b

        move.w  #0x2000,%sr
        pea     argument_vector
        pea     2
        jsr     main
        bra.s   .Lexit

unexpected:
        moveq   #-1,%d0
        bra.s   .Lexit
guest_exit:
        move.l  4(%sp),%d0
.Lexit: move.w  %d0,PORT_EXIT
        stop    #0x2700

guest_write:
        move.l  8(%sp),%a0
        move.l  12(%sp),%d0
        move.l  %d0,%d1
        bra.s   2f
1:      move.b  (%a0)+,PORT_OUTPUT
2:      dbra    %d1,1b
        rts

/* Waits for the device, and sends it the start of RAM. */
frame_interrupt:
        movem.l %d0/%a0,-(%sp)
1:      btst    #0,PORT_STATUS+1
        beq.s   1b
        lea     __data_start,%a0
        move.w  #127,%d0
2:      move.w  (%a0)+,PORT_DATA
        dbra    %d0,2b
        move.w  %d0,PORT_FRAME_DONE
        movem.l (%sp)+,%d0/%a0
        rte

line_interrupt:
        move.w  %d0,-(%sp)
        move.w  PORT_STATUS,%d0
        move.w  %d0,PORT_ACKNOWLEDGE
        move.w  (%sp)+,%d0
        rte

timer_interrupt:
        movem.l %d0-%d1/%a0-%a1,-(%sp)
        move.w  %d0,PORT_ACKNOWLEDGE
        addq.l  #1,ticks
        movem.l (%sp)+,%d0-%d1/%a0-%a1
        rte

        .section .rodata
        .even
argument_vector:
        .long   argument, argument, 0

        .lcomm  argument, 16
        .lcomm  ticks, 4

        .section .note.GNU-stack,"",@progbits
