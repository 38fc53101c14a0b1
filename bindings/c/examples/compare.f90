! Times ttc_permute beside the intrinsic reshape, on small arrays and on the workloads of up to six axes, all in real64.
! Its argument is benchmarks/cases/workloads.tsv.
program compare
  use ttc
  use, intrinsic :: iso_fortran_env
  implicit none
  character(400) :: line
  character(60) :: fields(5)
  integer :: unit, status, n, k, cases, perm(6), extents(6)
  real(real64) :: logarithms, gain

  do n = 3, 6
    gain = timed([3, 1, 4, 2, 5, 6], [n, n, n, n, 1, 1], 'four axes')
  end do
  call get_command_argument(1, line)
  open (newunit=unit, file=trim(line), action='read')
  cases = 0
  logarithms = 0
  do
    read (unit, '(a)', iostat=status) line
    if (status /= 0) exit
    if (line(1:1) == '#' .or. line(1:4) == 'name') cycle
    do k = 1, 5
      fields(k) = line(:index(line, achar(9)) - 1)
      line = line(index(line, achar(9)) + 1:)
    end do
    n = 1 + count([(fields(4) (k:k) == ',', k=1, len(fields))])
    if (n > 6) cycle
    perm = [(k - 1, k=1, 6)]
    extents = 1
    read (fields(4), *) perm(:n)
    read (fields(5), *) extents(:n)
    if (fields(2) == 'row') then
      perm(:n) = n - 1 - perm(n:1:-1)
      extents(:n) = extents(n:1:-1)
    end if
    logarithms = logarithms + log(timed(perm + 1, extents, fields(1)))
    cases = cases + 1
  end do
  print '(a, i3, a, f7.2)', 'mean of', cases, ' workloads', exp(logarithms / cases)

contains

  ! The best time of reshape over that of ttc_permute.
  real(real64) function timed(perm, extents, name)
    integer, intent(in) :: perm(6), extents(6)
    character(*), intent(in) :: name
    real(real64), allocatable :: a(:, :, :, :, :, :), b(:, :, :, :, :, :), c(:, :, :, :, :, :)
    integer(int64) :: start, middle, finish, best(2)
    integer :: order(6), permuted(6), round, turn, k

    order(perm) = [(k, k=1, 6)]
    permuted = extents(perm)
    allocate (a(extents(1), extents(2), extents(3), extents(4), extents(5), extents(6)))
    call random_number(a)
    b = reshape(a, permuted)
    c = b
    best = huge(best)
    do round = 1, 4
      call system_clock(start)
      do turn = 0, 100000 / size(a)
        b(:, :, :, :, :, :) = reshape(a, permuted, order=order)
      end do
      call system_clock(middle)
      do turn = 0, 100000 / size(a)
        call ttc_permute(a, c, perm)
      end do
      call system_clock(finish)
      best = min(best, [middle - start, finish - middle])
    end do
    if (any(abs(b - c) > 0)) error stop 'the results differ'
    timed = real(best(1), real64) / real(best(2), real64)
    print '(a30, i12, a, f7.2)', trim(name), size(a), ' elements', timed
  end function
end program
