! ttc for Fortran 2018: b = alpha * perm(a) + beta * b, fast. Compile this file with your program, and link with -lttc.
!
!   use ttc
!   call ttc_permute(a, b, [3, 1, 2])    ! axis k of b is axis perm(k) of a
!   call ttc_permute(a, big(2:6, :, :), perm, alpha=2d0, beta=1d0, conj=.true., stat=stat, errmsg=message)
!
! a and b have one type, any rank and any strides, and share no element. alpha and beta are numbers of any type, and are
! for real and complex arrays. With stat, a mistake sets it above 0 and sets errmsg; without, it stops the program. Either
! way b is not written.
module ttc
  use, intrinsic :: iso_c_binding
  implicit none
  private
  public :: ttc_permute

  interface ttc_permute
    module procedure permute_real32, permute_real64, permute_complex32, permute_complex64
    module procedure permute_int8, permute_int16, permute_int32, permute_int64
  end interface

  ! These are as in ttc.h.
  integer(c_int), parameter :: f32 = 0, f64 = 1, c32 = 2, c64 = 3, bytes = 11, error_argument = 2
  integer, parameter :: most_axes = 64

  type, bind(c) :: ttc_problem
    integer(c_int64_t) :: rank
    type(c_ptr) :: perm, size, a_strides, b_strides
    integer(c_int) :: row_major = 0, a_type, b_type, conj = 0
    integer(c_int64_t) :: element_size
    complex(c_double_complex) :: alpha = 1, beta = 0
    integer(c_int64_t) :: threads = 0
    type(c_ptr) :: tuning_file = c_null_ptr
  end type

  ! From a section of this, whose strides are 37 and 123, the library learns where a compiler keeps strides.
  integer(c_int8_t), target :: known(41, 4) = 0

  interface
    integer(c_int) function ttc_run(problem, a, b) bind(c)
      import
      type(ttc_problem), intent(in) :: problem
      type(c_ptr), value :: a, b
    end function

    type(c_ptr) function ttc_last_error() bind(c)
      import
    end function

    type(c_ptr) function ttc_fortran_locate(array, known, rank, strides) bind(c)
      import
      type(*), target :: array(..)
      integer(c_int8_t), intent(in) :: known(:, :)
      integer(c_int), value :: rank
      integer(c_int64_t), intent(out) :: strides(*)
    end function

    integer(c_size_t) function strlen(text) bind(c)
      import
      type(c_ptr), value :: text
    end function
  end interface

contains

  subroutine fail(status, message, stat, errmsg)
    integer(c_int), intent(in) :: status
    character(*), intent(in) :: message
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    if (.not. present(stat)) error stop 'ttc_permute: ' // message
    stat = status
    if (present(errmsg)) errmsg = message
  end subroutine

  subroutine fail_as_the_library(status, stat, errmsg)
    integer(c_int), intent(in) :: status
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    character(kind=c_char), pointer :: letters(:)
    call c_f_pointer(ttc_last_error(), letters, [strlen(ttc_last_error())])
    call fail(status, transfer(letters, repeat(' ', size(letters))), stat, errmsg)
  end subroutine

  ! Sets number to the scalar, if that is present. False if it is no number.
  logical function is_read(scalar, number)
    class(*), intent(in), optional :: scalar
    complex(c_double_complex), intent(inout) :: number
    is_read = .true.
    if (.not. present(scalar)) return
    select type (scalar)
    type is (integer(c_int32_t)); number = real(scalar, c_double)
    type is (integer(c_int64_t)); number = real(scalar, c_double)
    type is (real(c_float)); number = scalar
    type is (real(c_double)); number = scalar
    type is (complex(c_float_complex)); number = scalar
    type is (complex(c_double_complex)); number = scalar
    class default; is_read = .false.
    end select
  end function

  subroutine permute(a, b, perm, element_type, width, stat, errmsg, alpha, beta, conj)
    type(*), intent(in), target :: a(..)
    type(*), intent(inout), target :: b(..)
    integer, intent(in) :: perm(:), width
    integer(c_int), intent(in) :: element_type
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    class(*), intent(in), optional :: alpha, beta
    logical, intent(in), optional :: conj
    integer(c_int64_t), target :: axes(most_axes), extents(most_axes), a_strides(most_axes), b_strides(most_axes)
    type(ttc_problem) :: problem
    type(c_ptr) :: from, to
    integer(c_int) :: n, k, status

    n = rank(a)
    if (size(perm) /= n .or. rank(b) /= n) then
      call fail(error_argument, '`perm` must have an item for each axis of `a`, and `b` the same rank', stat, errmsg)
      return
    end if
    do k = 1, n
      if (count(perm == k) /= 1) then
        call fail(error_argument, '`perm` must name each axis once, counted from 1', stat, errmsg)
        return
      end if
      axes(k) = perm(k) - 1
      extents(k) = size(a, k, c_int64_t)
    end do
    do k = 1, n
      if (size(b, k, c_int64_t) /= extents(perm(k))) then
        call fail(error_argument, '`b` has the wrong shape: its extent k must be extent perm(k) of `a`', stat, errmsg)
        return
      end if
    end do
    from = ttc_fortran_locate(a, known(1:38:37, 1:4:3), n, a_strides)
    to = ttc_fortran_locate(b, known(1:38:37, 1:4:3), n, b_strides)
    ! A width is a power of two, and a division would take longer than a small array does.
    if (any(iand(ior(a_strides(:n), b_strides(:n)), width - 1_c_int64_t) /= 0)) then
      call fail(error_argument, 'the elements are not a whole number of elements apart; pass a copy', stat, errmsg)
      return
    end if
    a_strides(:n) = shifta(a_strides(:n), trailz(width))
    b_strides(:n) = shifta(b_strides(:n), trailz(width))
    problem = ttc_problem(rank=n, perm=c_loc(axes), size=c_loc(extents), a_strides=c_loc(a_strides), &
                          b_strides=c_loc(b_strides), a_type=element_type, b_type=element_type, element_size=width)
    if (present(conj)) problem%conj = merge(1, 0, conj)
    if (.not. all([is_read(alpha, problem%alpha), is_read(beta, problem%beta)])) then
      call fail(error_argument, '`alpha` and `beta` must be integer, real or complex, of 4 or 8 bytes', stat, errmsg)
      return
    end if
    status = ttc_run(problem, from, to)
    if (present(stat)) stat = 0
    if (status /= 0) call fail_as_the_library(status, stat, errmsg)
  end subroutine

  subroutine permute_real32(a, b, perm, alpha, beta, conj, stat, errmsg)
    real(c_float), intent(in), target :: a(..)
    real(c_float), intent(inout), target :: b(..)
    integer, intent(in) :: perm(:)
    class(*), intent(in), optional :: alpha, beta
    logical, intent(in), optional :: conj
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call permute(a, b, perm, f32, storage_size(a) / 8, stat, errmsg, alpha, beta, conj)
  end subroutine

  subroutine permute_real64(a, b, perm, alpha, beta, conj, stat, errmsg)
    real(c_double), intent(in), target :: a(..)
    real(c_double), intent(inout), target :: b(..)
    integer, intent(in) :: perm(:)
    class(*), intent(in), optional :: alpha, beta
    logical, intent(in), optional :: conj
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call permute(a, b, perm, f64, storage_size(a) / 8, stat, errmsg, alpha, beta, conj)
  end subroutine

  subroutine permute_complex32(a, b, perm, alpha, beta, conj, stat, errmsg)
    complex(c_float_complex), intent(in), target :: a(..)
    complex(c_float_complex), intent(inout), target :: b(..)
    integer, intent(in) :: perm(:)
    class(*), intent(in), optional :: alpha, beta
    logical, intent(in), optional :: conj
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call permute(a, b, perm, c32, storage_size(a) / 8, stat, errmsg, alpha, beta, conj)
  end subroutine

  subroutine permute_complex64(a, b, perm, alpha, beta, conj, stat, errmsg)
    complex(c_double_complex), intent(in), target :: a(..)
    complex(c_double_complex), intent(inout), target :: b(..)
    integer, intent(in) :: perm(:)
    class(*), intent(in), optional :: alpha, beta
    logical, intent(in), optional :: conj
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call permute(a, b, perm, c64, storage_size(a) / 8, stat, errmsg, alpha, beta, conj)
  end subroutine

  subroutine permute_int8(a, b, perm, stat, errmsg)
    integer(c_int8_t), intent(in), target :: a(..)
    integer(c_int8_t), intent(inout), target :: b(..)
    integer, intent(in) :: perm(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call permute(a, b, perm, bytes, storage_size(a) / 8, stat, errmsg)
  end subroutine

  subroutine permute_int16(a, b, perm, stat, errmsg)
    integer(c_int16_t), intent(in), target :: a(..)
    integer(c_int16_t), intent(inout), target :: b(..)
    integer, intent(in) :: perm(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call permute(a, b, perm, bytes, storage_size(a) / 8, stat, errmsg)
  end subroutine

  subroutine permute_int32(a, b, perm, stat, errmsg)
    integer(c_int32_t), intent(in), target :: a(..)
    integer(c_int32_t), intent(inout), target :: b(..)
    integer, intent(in) :: perm(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call permute(a, b, perm, bytes, storage_size(a) / 8, stat, errmsg)
  end subroutine

  subroutine permute_int64(a, b, perm, stat, errmsg)
    integer(c_int64_t), intent(in), target :: a(..)
    integer(c_int64_t), intent(inout), target :: b(..)
    integer, intent(in) :: perm(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call permute(a, b, perm, bytes, storage_size(a) / 8, stat, errmsg)
  end subroutine
end module
