! ttc for Fortran 2018: b = alpha * perm(a) + beta * b, fast. Compile this file with your program, and link with -lttc.
!
!   use ttc
!   call ttc_permute(a, b, [3, 1, 2])    ! axis k of b is axis perm(k) of a
!   call ttc_permute(a, big(2:6, :, :), perm, alpha=2d0, beta=1d0, conj=.true., stat=stat, errmsg=message, threads=4)
!
! a and b have one type, any rank and any strides, and share no element. alpha and beta are numbers of any type, and are
! for real and complex arrays. With stat, a mistake sets it above 0 and sets errmsg; without, it stops the program. Either
! way b is not written. threads is the most to use, and 0 leaves that to the environment.
module ttc
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: compiler_version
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
    type(c_ptr) :: perm, size, a_strides = c_null_ptr, b_strides = c_null_ptr
    integer(c_int) :: row_major = 0, a_type, b_type, conj = 0
    integer(c_int64_t) :: element_size
    complex(c_double_complex) :: alpha = 1, beta = 0
    integer(c_int64_t) :: threads = 0
    type(c_ptr) :: tuning_file = c_null_ptr
  end type

  ! From a section of this, whose first strides are 37, 123 and 328, the library learns where a compiler keeps strides.
  integer(c_int8_t), target :: probe(41, 4, 3, 1, 1, 1, 1) = 0
  ! It keeps that here. Only the library reads or writes this, and does so safely beside other threads.
  integer(c_int32_t) :: learnt = 0

  ! gfortran gives an empty section such as a(:, 5:3) the last extent -1, which the standard keeps for an assumed size.
  logical, parameter :: sections_look_assumed = index(compiler_version(), 'GCC') > 0

  interface
    integer(c_int) function ttc_fortran_permute(problem, a, b, learnt) bind(c)
      import
      type(ttc_problem), intent(in) :: problem
      type(*), intent(in), target :: a(..)
      type(*), intent(inout), target :: b(..)
      integer(c_int32_t), intent(in) :: learnt
    end function

    subroutine ttc_fortran_learn(learnt, probe, probe_address) bind(c)
      import
      integer(c_int32_t), intent(inout) :: learnt
      integer(c_int8_t), intent(in), target :: probe(:, :, :, :, :, :, :)
      type(c_ptr), value :: probe_address
    end subroutine

    logical(c_bool) function ttc_fortran_has_learnt(learnt) bind(c)
      import
      integer(c_int32_t), intent(in) :: learnt
    end function

    type(c_ptr) function ttc_last_error() bind(c)
      import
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

  ! Whether an array with these extents may be of assumed size, and not empty. If the other is empty, both must be.
  logical function may_be_assumed(a, b)
    integer(c_int64_t), intent(in) :: a(:), b(:)
    may_be_assumed = any(a < 0 .or. b < 0)
    if (may_be_assumed .and. sections_look_assumed) may_be_assumed = all(a /= 0 .and. b /= 0)
  end function

  subroutine permute(a, b, perm, element_type, width, stat, errmsg, threads, alpha, beta, conj)
    type(*), intent(in), target :: a(..)
    type(*), intent(inout), target :: b(..)
    integer, intent(in) :: perm(:), width
    integer(c_int), intent(in) :: element_type
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer, intent(in), optional :: threads
    class(*), intent(in), optional :: alpha, beta
    logical, intent(in), optional :: conj
    integer(c_int64_t), target :: axes(most_axes), extents(most_axes)
    integer(c_int64_t) :: b_extents(most_axes)
    type(ttc_problem) :: problem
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
      b_extents(k) = size(b, k, c_int64_t)
    end do
    if (may_be_assumed(extents(:n), b_extents(:n))) then
      call fail(error_argument, 'the last extent is unknown; pass a section such as a(:, 1:n), or a(:, 1:0) for none', stat, errmsg)
      return
    end if
    extents(:n) = max(extents(:n), 0_c_int64_t)
    do k = 1, n
      if (max(b_extents(k), 0_c_int64_t) /= extents(perm(k))) then
        call fail(error_argument, '`b` has the wrong shape: its extent k must be extent perm(k) of `a`', stat, errmsg)
        return
      end if
    end do
    problem = ttc_problem(rank=n, perm=c_loc(axes), size=c_loc(extents), a_type=element_type, b_type=element_type, &
                          element_size=width)
    if (present(threads)) problem%threads = threads
    if (present(conj)) problem%conj = merge(1, 0, conj)
    if (.not. all([is_read(alpha, problem%alpha), is_read(beta, problem%beta)])) then
      call fail(error_argument, '`alpha` and `beta` must be integer, real or complex, of 4 or 8 bytes', stat, errmsg)
      return
    end if
    if (.not. ttc_fortran_has_learnt(learnt)) then
      call ttc_fortran_learn(learnt, probe(1:38:37, 1:4:3, 1:3:2, :, :, :, :), c_loc(probe))
    end if
    status = ttc_fortran_permute(problem, a, b, learnt)
    if (present(stat)) stat = 0
    if (status /= 0) call fail_as_the_library(status, stat, errmsg)
  end subroutine

  subroutine permute_real32(a, b, perm, alpha, beta, conj, stat, errmsg, threads)
    real(c_float), intent(in), target :: a(..)
    real(c_float), intent(inout), target :: b(..)
    integer, intent(in) :: perm(:)
    class(*), intent(in), optional :: alpha, beta
    logical, intent(in), optional :: conj
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer, intent(in), optional :: threads
    call permute(a, b, perm, f32, storage_size(a) / 8, stat, errmsg, threads, alpha, beta, conj)
  end subroutine

  subroutine permute_real64(a, b, perm, alpha, beta, conj, stat, errmsg, threads)
    real(c_double), intent(in), target :: a(..)
    real(c_double), intent(inout), target :: b(..)
    integer, intent(in) :: perm(:)
    class(*), intent(in), optional :: alpha, beta
    logical, intent(in), optional :: conj
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer, intent(in), optional :: threads
    call permute(a, b, perm, f64, storage_size(a) / 8, stat, errmsg, threads, alpha, beta, conj)
  end subroutine

  subroutine permute_complex32(a, b, perm, alpha, beta, conj, stat, errmsg, threads)
    complex(c_float_complex), intent(in), target :: a(..)
    complex(c_float_complex), intent(inout), target :: b(..)
    integer, intent(in) :: perm(:)
    class(*), intent(in), optional :: alpha, beta
    logical, intent(in), optional :: conj
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer, intent(in), optional :: threads
    call permute(a, b, perm, c32, storage_size(a) / 8, stat, errmsg, threads, alpha, beta, conj)
  end subroutine

  subroutine permute_complex64(a, b, perm, alpha, beta, conj, stat, errmsg, threads)
    complex(c_double_complex), intent(in), target :: a(..)
    complex(c_double_complex), intent(inout), target :: b(..)
    integer, intent(in) :: perm(:)
    class(*), intent(in), optional :: alpha, beta
    logical, intent(in), optional :: conj
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer, intent(in), optional :: threads
    call permute(a, b, perm, c64, storage_size(a) / 8, stat, errmsg, threads, alpha, beta, conj)
  end subroutine

  subroutine permute_int8(a, b, perm, stat, errmsg, threads)
    integer(c_int8_t), intent(in), target :: a(..)
    integer(c_int8_t), intent(inout), target :: b(..)
    integer, intent(in) :: perm(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer, intent(in), optional :: threads
    call permute(a, b, perm, bytes, storage_size(a) / 8, stat, errmsg, threads)
  end subroutine

  subroutine permute_int16(a, b, perm, stat, errmsg, threads)
    integer(c_int16_t), intent(in), target :: a(..)
    integer(c_int16_t), intent(inout), target :: b(..)
    integer, intent(in) :: perm(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer, intent(in), optional :: threads
    call permute(a, b, perm, bytes, storage_size(a) / 8, stat, errmsg, threads)
  end subroutine

  subroutine permute_int32(a, b, perm, stat, errmsg, threads)
    integer(c_int32_t), intent(in), target :: a(..)
    integer(c_int32_t), intent(inout), target :: b(..)
    integer, intent(in) :: perm(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer, intent(in), optional :: threads
    call permute(a, b, perm, bytes, storage_size(a) / 8, stat, errmsg, threads)
  end subroutine

  subroutine permute_int64(a, b, perm, stat, errmsg, threads)
    integer(c_int64_t), intent(in), target :: a(..)
    integer(c_int64_t), intent(inout), target :: b(..)
    integer, intent(in) :: perm(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer, intent(in), optional :: threads
    call permute(a, b, perm, bytes, storage_size(a) / 8, stat, errmsg, threads)
  end subroutine
end module
