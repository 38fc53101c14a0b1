! The module, against the intrinsic reshape. With an argument it makes a mistake and has no stat.
program permute
  use ttc
  use, intrinsic :: iso_fortran_env
  implicit none
  integer :: k, stat
  character(100) :: message
  real(real64) :: a(4, 5, 6), b(6, 4, 5), big(13, 4, 10), expected(13, 4, 10), whole(6, 3), none(0, 3), empty(3, 0)
  real(real32) :: x, y
  complex(real32) :: z(2, 3), w(3, 2)
  complex(real64) :: deep(2, 1, 3, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2), turned(2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 3, 1, 2)
  integer(int8) :: i8(3, 2)
  integer(int16) :: i16(3, 2)
  integer(int32) :: i32(3, 2), numbers(2, 3)
  integer(int64) :: i64(3, 2)
  real(real64) :: odd(11, 5)
  type record
    complex(real64) :: z
    real(real64) :: other
  end type
  type(record), target :: records(3, 5), results(5, 3)
  complex(real64), pointer :: parts(:, :), turned_parts(:, :)
  complex(real64) :: plain(5, 3)

  a = reshape([(k, k=1, size(a))], shape(a))
  if (command_argument_count() > 0) call ttc_permute(a, b, [1, 1, 2])

  ! reshape's order is the inverse of perm.
  call ttc_permute(a, b, [3, 1, 2])
  call check(same(b, reshape(a, shape(b), order=[2, 3, 1])), 'a whole array')

  big = 7
  expected = big
  expected(12:2:-2, :, 3:7) = 2 * reshape(a(:, 5:1:-1, :), shape(b), order=[2, 3, 1]) + 7
  call ttc_permute(a(:, 5:1:-1, :), big(12:2:-2, :, 3:7), [3, 1, 2], alpha=2d0, beta=1, stat=stat)
  call check(stat == 0 .and. same(big, expected), 'sections')

  whole = reshape([(k, k=1, 18)], [6, 3])
  call ttc_permute(whole(1:3, :), whole(4:6, :), [2, 1])
  call check(all(nint(whole(4:6, 1)) == [1, 7, 13]), 'two blocks of one array')

  odd = reshape([(k, k=1, 55)], shape(odd))
  call ttc_permute(odd(1:9:2, :), odd(2:10:2, :), [2, 1])
  call check(all(nint(odd(2:10:2, :) - transpose(odd(1:9:2, :))) == 0), 'the odd and the even rows of one array')

  ! A compiler may copy a component of an array of records, but not what a pointer has.
  parts => records%z
  turned_parts => results%z
  parts = reshape([(cmplx(k, 10 * k), k=1, 15)], shape(parts))
  results = record((1, 0), 9)
  call ttc_permute(parts, plain, [2, 1])
  call check(all(abs(plain - transpose(parts)) <= 0), 'from a component')
  call ttc_permute(records(3:1:-1, :)%z, results%z, [2, 1], alpha=(0., 1.), beta=2)
  call check(all(abs(turned_parts - ((0, 1) * plain(:, 3:1:-1) + 2)) <= 0), 'between components')
  call check(all(nint(results%other) == 9), 'the other components')

  z = reshape([(cmplx(k, 10 * k), k=1, 6)], shape(z))
  call ttc_permute(z, w, [2, 1], alpha=(0., 1.), conj=.true.)
  call check(all(abs(w - (0., 1.) * conjg(transpose(z))) <= 0), 'complex numbers')

  deep = reshape([(k, k=1, 12)], shape(deep))
  call ttc_permute(deep, turned, [(k, k=15, 1, -1)])
  call check(all(abs(turned - reshape(deep, shape(turned), order=[(k, k=15, 1, -1)])) <= 0), 'fifteen axes')

  x = 3
  call ttc_permute(x, y, [integer ::], alpha=2.)
  call ttc_permute(none, empty, [2, 1], stat=stat)
  call check(nint(y) == 6 .and. stat == 0, 'a scalar, and an empty array')

  do k = 1, 4
    call ttc_permute(a(:, :, 5:k), b(5:k, :, :), [3, 1, 2])
    call ttc_permute(b(5:k, :, :), a(:, :, 5:k), [2, 3, 1])
  end do

  numbers = reshape([(k, k=1, 6)], shape(numbers))
  call ttc_permute(int(numbers, int8), i8, [2, 1])
  call ttc_permute(int(numbers, int16), i16, [2, 1])
  call ttc_permute(numbers, i32, [2, 1])
  call ttc_permute(int(numbers, int64), i64, [2, 1], threads=2)
  call check(all(i8 == transpose(numbers) .and. i16 == i8 .and. i32 == i8 .and. i64 == i8), 'integers')

  b = 0
  call ttc_permute(a, b, [1, 2, 3], stat=stat, errmsg=message)
  call refused('wrong shape')
  call ttc_permute(a, b, [2, 0, 1], stat=stat, errmsg=message)
  call refused('counted from 1')
  call ttc_permute(a, b, [2, 1], stat=stat, errmsg=message)
  call refused('an item for each axis')
  call ttc_permute(a, b, [3, 1, 2], alpha='2', stat=stat, errmsg=message)
  call refused('must be integer, real or complex')
  call ttc_permute(a, b, [3, 1, 2], alpha=(0., 1.), stat=stat, errmsg=message)
  call refused('imaginary')
  call ttc_permute(a, b, [3, 1, 2], threads=-1, stat=stat, errmsg=message)
  call refused('`threads` is -1')
  call of_assumed_size(a, b)
  call refused('last extent is unknown')
  call ttc_permute(odd(1:9:2, :), odd(3:11:2, :), [2, 1], stat=stat, errmsg=message)
  call refused('overlap')

contains

  logical function same(found, wanted)
    real(real64), intent(in) :: found(:, :, :), wanted(:, :, :)
    same = all(abs(found - wanted) <= 0)
  end function

  subroutine check(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what
    if (.not. holds) error stop what
  end subroutine

  subroutine of_assumed_size(from, to)
    real(real64) :: from(4, 5, *), to(5, 4, *)
    call ttc_permute(from, to, [2, 1, 3], stat=stat, errmsg=message)
  end subroutine

  subroutine refused(words)
    character(*), intent(in) :: words
    call check(stat > 0 .and. index(message, words) > 0 .and. all(abs(b) <= 0), words)
  end subroutine
end program
