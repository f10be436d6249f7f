# The waits of an M/M/1 queue at 80% load, without end. Their true mean is 4.
#
#   seqsim run -- awk -v seed={seed} -f examples/queue.awk

function exponential(mean) {
    return -mean * log(1 - 0.999999999 * rand())  # some awks' rand() can reach 1
}

BEGIN {
    srand(seed)
    print "wait"
    for (;;) {
        printf "%.6f\n", wait
        wait += exponential(1) - exponential(1.25)
        if (wait < 0) wait = 0
    }
}
